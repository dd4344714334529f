/* Accesses to the two registers of the system control space that matter to paging: VTOR, and the
 * one that cleans and invalidates a Cortex-M7's data cache.
 *
 * Each address of that space which a function puts in a register is followed along every path until
 * the register is overwritten. If it is lost on the way, as by a spill, any access of the function
 * whose offset fits is suspect. What replaces an access compares the real address. */
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/passes.h"

#define DCCISW 0xe000ef74U

enum { LARGEST_OFFSET = 0xfff, CALL_CHANGES = 0x500f };

/* A register's value just before an instruction. */
typedef struct {
    uint32_t at, value;
    uint8_t reg;
} held_t;

typedef struct {
    survey_t *survey;
    uint32_t function, start, end;
    uint16_t *seen; /* for each halfword of the function, the registers that were followed there */
    VECTOR(held_t) pending;
    bool is_lost;
} tracker_t;

static void note_access(tracker_t *tracker, uint32_t at, const thumb_access_t *access,
                        uint32_t base)
{
    survey_t *survey = tracker->survey;
    if (access->reg == THUMB_SP || access->base == THUMB_SP)
        return;
    if (base + access->offset == THUMB_VTOR) {
        survey->marks[at] |= MARK_VTOR;
        *(access->stores ? &survey->stores_vtor : &survey->loads_vtor) = true;
    } else if (base + access->offset == DCCISW && access->stores) {
        PUSH(survey->cache_cleaners, tracker->function);
    }
}

static void go_on(tracker_t *tracker, held_t held)
{
    if (held.at < tracker->start || held.at >= tracker->end ||
        !survey_has(tracker->survey, held.at, MARK_START))
        return;
    uint16_t *seen = &tracker->seen[(held.at - tracker->start) / 2];
    if (!(*seen >> held.reg & 1))
        PUSH(tracker->pending, held);
    *seen |= (uint16_t)(1U << held.reg);
}

static void follow_branch(tracker_t *tracker, const thumb_instruction_t *in, held_t held)
{
    const bool stays = in->target > tracker->start && in->target < tracker->end;
    const bool calls = in->kind == THUMB_CALL || in->kind == THUMB_CALL_REGISTER;
    const bool is_direct =
        in->kind == THUMB_JUMP || in->kind == THUMB_BRANCH || (in->kind == THUMB_CALL && stays);
    const bool returns =
        in->kind == THUMB_POP_PC || (in->kind == THUMB_JUMP_REGISTER && in->reg == THUMB_LR);
    if (is_direct)
        go_on(tracker, (held_t){in->target, held.value, held.reg});
    else if (calls ? survey_table_of(tracker->survey, in->address) != NULL : !returns)
        tracker->is_lost = true;
    if (in->kind == THUMB_BRANCH || survey_has(tracker->survey, in->address, MARK_BOUND) ||
        (calls && !(CALL_CHANGES >> held.reg & 1)))
        go_on(tracker, (held_t){in->address + in->size_bytes, held.value, held.reg});
}

static void step(tracker_t *tracker, held_t held)
{
    const thumb_instruction_t in = thumb_decode(tracker->survey->program, held.at);
    const uint32_t next = held.at + in.size_bytes;
    if (in.kind >= THUMB_JUMP) {
        follow_branch(tracker, &in, held);
        return;
    }
    thumb_access_t access;
    thumb_sum_t sum;
    if (thumb_word_access(&in, &access)) {
        tracker->is_lost |= access.stores && access.reg == held.reg;
        if (access.base == held.reg) {
            note_access(tracker, held.at, &access, held.value);
            held.value += access.step;
        }
    } else if (thumb_sum(&in, &sum)) {
        if (sum.source == held.reg)
            go_on(tracker, (held_t){next, held.value + sum.addend, sum.reg});
    } else {
        tracker->is_lost |= thumb_may_copy(&in, held.reg);
    }
    if (!thumb_overwrites(&in, held.reg) || survey_has(tracker->survey, held.at, MARK_BOUND))
        go_on(tracker, (held_t){next, held.value, held.reg});
}

static void suspect_all(tracker_t *tracker, uint32_t base)
{
    for (uint32_t at = tracker->start; at < tracker->end; at += 2) {
        if (!survey_has(tracker->survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(tracker->survey->program, at);
        thumb_access_t access;
        if (thumb_word_access(&in, &access))
            note_access(tracker, at, &access, base);
    }
}

static void follow(survey_t *survey, const constant_t *constant)
{
    const program_t *program = survey->program;
    tracker_t tracker = {.survey = survey,
                         .function = constant->function,
                         .start = program->functions.items[constant->function].address,
                         .end = program_function_end(program, constant->function)};
    tracker.seen = NEW(uint16_t, (tracker.end - tracker.start + 1) / 2);
    const thumb_instruction_t in = thumb_decode(program, constant->user);
    for (uint8_t reg = 0; reg < THUMB_PC; reg++)
        if (thumb_overwrites(&in, reg))
            go_on(&tracker, (held_t){in.address + in.size_bytes, constant->value, reg});
    tracker.is_lost |= tracker.pending.count == 0;
    while (tracker.pending.count > 0)
        step(&tracker, tracker.pending.items[--tracker.pending.count]);
    if (tracker.is_lost)
        suspect_all(&tracker, constant->value);
    free(tracker.seen);
    free(tracker.pending.items);
}

void thumb_find_system_accesses(survey_t *survey)
{
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        if (THUMB_VTOR + LARGEST_OFFSET - constant->value <= 2 * LARGEST_OFFSET)
            follow(survey, constant);
    }
}
