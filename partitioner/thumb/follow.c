#include "partitioner/thumb/follow.h"

#include "partitioner/thumb/effects.h"

enum { CALL_CHANGES = 0x500f, ARGUMENT_REGISTERS = 4, FRAME_POINTER = 7 };

/* Of the functions that one value is followed into, which bounds the work. */
enum { MOST_FUNCTIONS = 64 };

typedef VECTOR(held_t) helds_t;

typedef struct {
    const follower_t *follower;
    const survey_t *survey;
    uint32_t start, end;
    uint16_t *seen; /* for each halfword of the function, the registers that were followed there */
    helds_t pending;
    helds_t *elsewhere; /* in other functions */
    bool is_lost, has_frame;
} tracker_t;

static void go_on(tracker_t *tracker, held_t held, uint32_t at)
{
    if (at < tracker->start || at >= tracker->end || !survey_has(tracker->survey, at, MARK_START))
        return;
    uint16_t *seen = &tracker->seen[(at - tracker->start) / 2];
    held.at = at;
    if (!(*seen >> held.reg & 1))
        PUSH(tracker->pending, held);
    *seen |= (uint16_t)(1U << held.reg);
}

static void go_elsewhere(tracker_t *tracker, held_t held, uint32_t at)
{
    held.at = at;
    if (held.depth++ < tracker->follower->most_depth &&
        tracker->elsewhere->count < MOST_FUNCTIONS && survey_has(tracker->survey, at, MARK_START))
        PUSH(*tracker->elsewhere, held);
}

static void return_to_callers(tracker_t *tracker, held_t held)
{
    const program_t *program = tracker->survey->program;
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(tracker->survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        if (in.kind == THUMB_CALL && in.target == tracker->start)
            go_elsewhere(tracker, held, at + in.size_bytes);
    }
}

static void follow_branch(tracker_t *tracker, const thumb_instruction_t *in, held_t held)
{
    const bool stays = in->target > tracker->start && in->target < tracker->end;
    const bool calls = in->kind == THUMB_CALL || in->kind == THUMB_CALL_REGISTER;
    const bool jumps = in->kind == THUMB_JUMP || in->kind == THUMB_BRANCH;
    const bool returns =
        in->kind == THUMB_POP_PC || (in->kind == THUMB_JUMP_REGISTER && in->reg == THUMB_LR);
    if (jumps || (in->kind == THUMB_CALL && stays))
        go_on(tracker, held, in->target);
    else if (calls ? survey_table_of(tracker->survey, in->address) != NULL : !returns)
        tracker->is_lost = true;
    if ((jumps || in->kind == THUMB_CALL) && !stays && held.reg < ARGUMENT_REGISTERS)
        go_elsewhere(tracker, held, in->target);
    if (returns && held.reg == 0 && held.depth == 0 && tracker->follower->follows_returns)
        return_to_callers(tracker, held);
    if (in->kind == THUMB_BRANCH || survey_has(tracker->survey, in->address, MARK_BOUND) ||
        (calls && !(CALL_CHANGES >> held.reg & 1)))
        go_on(tracker, held, in->address + in->size_bytes);
}

static bool uses_slot(const tracker_t *tracker, const thumb_instruction_t *in,
                      thumb_access_t *access)
{
    if ((in->first & 0xf000) == 0x9000) {
        *access = (thumb_access_t){.offset = (in->first & 0xffU) * 4,
                                   .reg = in->first >> 8 & 7,
                                   .base = THUMB_SP,
                                   .stores = !(in->first & 0x800)};
        return true;
    }
    return thumb_word_access(in, access) && access->step == 0 &&
           (access->base == THUMB_SP || (access->base == FRAME_POINTER && tracker->has_frame));
}

/* The loads of the slot count, up to the next store to it. */
static void follow_spill(tracker_t *tracker, const thumb_access_t *store, held_t held)
{
    for (uint32_t at = held.at + 2; at < tracker->end; at += 2) {
        if (!survey_has(tracker->survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(tracker->survey->program, at);
        thumb_access_t access;
        if (!uses_slot(tracker, &in, &access) || access.base != store->base ||
            access.offset != store->offset)
            continue;
        if (access.stores)
            return;
        held.reg = access.reg;
        go_on(tracker, held, at + in.size_bytes);
    }
}

static void step(tracker_t *tracker, held_t held)
{
    const follower_t *follower = tracker->follower;
    const thumb_instruction_t in = thumb_decode(tracker->survey->program, held.at);
    const uint32_t next = held.at + in.size_bytes;
    follower->visit(follower, &in, held);
    if (in.kind >= THUMB_JUMP) {
        follow_branch(tracker, &in, held);
        return;
    }
    thumb_access_t access;
    thumb_sum_t sum;
    held_t result = held;
    if (uses_slot(tracker, &in, &access) && access.stores && access.reg == held.reg)
        follow_spill(tracker, &access, held);
    if (thumb_word_access(&in, &access)) {
        tracker->is_lost |= access.stores && access.reg == held.reg;
        held.value += access.base == held.reg ? access.step : 0;
    } else if (thumb_sum(&in, &sum)) {
        result.value += sum.addend;
        result.reg = sum.reg;
        if (sum.source == held.reg)
            go_on(tracker, result, next);
    } else {
        tracker->is_lost |= thumb_may_copy(&in, held.reg);
        if (thumb_masks(&in, &result.reg, &result.value) ||
            (follower->follows_indexes && thumb_indexes(&in, &result.reg)))
            go_on(tracker, result, next);
    }
    if (!thumb_overwrites(&in, held.reg) ||
        (!follower->is_sure && survey_has(tracker->survey, held.at, MARK_BOUND)))
        go_on(tracker, held, next);
}

/* `add r7, sp, #n` or `mov r7, sp`, near its start. */
static bool has_frame(const survey_t *survey, uint32_t start)
{
    enum { PROLOGUE_BYTES = 16 };
    for (uint32_t at = start; at < start + PROLOGUE_BYTES; at += 2) {
        const uint32_t code =
            survey_has(survey, at, MARK_START) ? thumb_decode(survey->program, at).first : 0;
        if ((code & 0xff00) == 0xaf00 || code == 0x466f)
            return true;
    }
    return false;
}

static bool follow_in_function(const follower_t *follower, held_t held, helds_t *elsewhere)
{
    const program_t *program = follower->survey->program;
    const uint32_t function = program_function_at(program, held.at);
    tracker_t tracker = {.follower = follower,
                         .survey = follower->survey,
                         .start = program->functions.items[function].address,
                         .end = program_function_end(program, function),
                         .elsewhere = elsewhere};
    tracker.has_frame = has_frame(tracker.survey, tracker.start);
    tracker.seen = NEW(uint16_t, (tracker.end - tracker.start + 1) / 2);
    go_on(&tracker, held, held.at);
    while (tracker.pending.count > 0)
        step(&tracker, tracker.pending.items[--tracker.pending.count]);
    free(tracker.seen);
    free(tracker.pending.items);
    return tracker.is_lost;
}

bool thumb_follow_register(const follower_t *follower, held_t held)
{
    if (!survey_has(follower->survey, held.at, MARK_START))
        return true;
    helds_t elsewhere = {0};
    const bool is_lost = follow_in_function(follower, held, &elsewhere);
    for (size_t i = 0; i < elsewhere.count; i++)
        follow_in_function(follower, elsewhere.items[i], &elsewhere);
    free(elsewhere.items);
    return is_lost;
}

bool thumb_follow_constant(const follower_t *follower, const constant_t *constant)
{
    const thumb_instruction_t in = thumb_decode(follower->survey->program, constant->user);
    for (uint32_t reg = 0; reg < THUMB_PC; reg++)
        if (thumb_overwrites(&in, reg) || (in.kind == THUMB_READ_PC && in.reg == reg))
            return thumb_follow_register(
                follower, (held_t){in.address + in.size_bytes, constant->value, (uint8_t)reg, 0});
    return true;
}
