/* RISC-V can jump far only through a register, and no register is ours. So each way into or out of
 * a unit goes through a temporary that holds nothing at that place. This finds where each temporary
 * holds a value, chooses the one for which that is least code, and keeps that code in flash.
 *
 * The calling convention is not taken on trust, as hand-written code and some compilers pass values
 * in temporaries or keep them there across a call. It is trusted only for the end of a call through
 * a pointer, and for code outside the text. A function that reads every temporary and switches
 * tasks is only saving them. */
#include "partitioner/riscv/passes.h"

/* t0 is left out, as calls link through it. */
static const uint32_t LOW_CANDIDATES = 1U << RISCV_T1 | 1U << RISCV_T2;
static const uint32_t HIGH_CANDIDATES = 0xfU << RISCV_T3;

/* Each has a bit for each register. */
typedef struct {
    uint32_t reads, writes; /* by the block, the first before it writes them */
    uint32_t at_start, at_end;
} facts_t;

typedef struct {
    squeeze_t *squeeze;
    uint32_t candidates;
    facts_t *blocks;
    bool *is_pointed_at;      /* for each block */
    uint32_t *at_labels;      /* for each function: at its blocks that are pointed at */
    uint32_t at_functions;    /* at the starts of those that are pointed at */
    uint32_t *own, *clobbers; /* for each routine: what it writes, and with all that it calls */
} liveness_t;

static void read_blocks(liveness_t *liveness)
{
    const squeeze_t *squeeze = liveness->squeeze;
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        facts_t *facts = &liveness->blocks[i];
        for (uint32_t at = 0; at < block->size_bytes;) {
            const riscv_instruction_t in =
                riscv_decode_at(squeeze, program_absolute(squeeze->program, block->address + at));
            facts->reads |= (in.kind == RISCV_MRET ? UINT32_MAX : in.reads) & ~facts->writes &
                            liveness->candidates;
            facts->writes |= in.writes;
            at += in.size_bytes;
        }
        liveness->own[block->function] |= facts->writes;
    }
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        const bool is_open =
            i >= squeeze->program->functions.count ||
            (squeeze->routines.items[i].traits & (TRAIT_CALLS_INDIRECTLY | TRAIT_SETS_STACK));
        liveness->clobbers[i] = is_open ? UINT32_MAX : liveness->own[i];
    }
    squeeze_spread(squeeze, liveness->clobbers, false);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t block = reference->role == ROLE_POINTER && !reference->is_fixed
                                   ? squeeze_block_at(squeeze, reference->target)
                                   : NO_BLOCK;
        if (block != NO_BLOCK && !reference->is_vector)
            liveness->is_pointed_at[block] = true;
    }
}

static uint32_t at_start_of(const liveness_t *liveness, uint32_t block)
{
    return block == NO_BLOCK ? 0 : liveness->blocks[block].at_start;
}

/* `made` has the registers that the caller has put something in. */
static uint32_t owed_to(const liveness_t *liveness, uint32_t block, uint32_t made)
{
    const squeeze_t *squeeze = liveness->squeeze;
    const uint32_t live = at_start_of(liveness, block);
    const uint32_t traits = squeeze->routines.items[squeeze->blocks.items[block].function].traits;
    return live == liveness->candidates && (traits & (TRAIT_SETS_STACK | TRAIT_READS_FRAME))
               ? live & made
               : live;
}

static uint32_t after_call(const liveness_t *liveness, const block_t *block)
{
    const squeeze_t *squeeze = liveness->squeeze;
    if (block->end != END_CALL || block->target_block == NO_BLOCK ||
        block->next_block == NO_BLOCK || block[1].function != block->function)
        return 0;
    const routine_t *callee =
        &squeeze->routines.items[squeeze->blocks.items[block->target_block].function];
    return callee->traits & TRAIT_RETURNS ? at_start_of(liveness, block->next_block) : 0;
}

static uint32_t at_end_of(const liveness_t *liveness, const block_t *block)
{
    const block_t *blocks = liveness->squeeze->blocks.items;
    if (block->end == END_CALL && block->target_block != NO_BLOCK)
        return owed_to(liveness, block->target_block, liveness->own[block->function]) |
               (after_call(liveness, block) &
                ~liveness->clobbers[blocks[block->target_block].function]);
    if (block->end == END_CALL_INDIRECT)
        return liveness->at_functions;
    if (block->end == END_JUMP_INDIRECT &&
        (liveness->squeeze->routines.items[block->function].traits & TRAIT_JUMPS_INDIRECTLY))
        return liveness->at_functions | liveness->at_labels[block->function];
    const bool runs_on = block_falls(block) && !(block->flags & BLOCK_NEVER_RUNS_ON);
    return (runs_on ? at_start_of(liveness, block->next_block) : 0) |
           (block_has_target(block) ? at_start_of(liveness, block->target_block) : 0);
}

static void solve(liveness_t *liveness)
{
    const squeeze_t *squeeze = liveness->squeeze;
    for (bool has_changed = true; has_changed;) {
        has_changed = false;
        for (uint32_t i = (uint32_t)squeeze->blocks.count; i-- > 0;) {
            const block_t *block = &squeeze->blocks.items[i];
            facts_t *facts = &liveness->blocks[i];
            facts->at_end |= at_end_of(liveness, block);
            const uint32_t live = facts->reads | (facts->at_end & ~facts->writes);
            has_changed |= live != facts->at_start;
            facts->at_start = live;
            if (!liveness->is_pointed_at[i])
                continue;
            const bool is_function = survey_has(squeeze->survey, block->address, MARK_FUNCTION);
            uint32_t *sum =
                is_function ? &liveness->at_functions : &liveness->at_labels[block->function];
            const uint32_t owed = is_function ? owed_to(liveness, i, 0) : live;
            has_changed |= (owed & ~*sum) != 0;
            *sum |= owed;
        }
    }
}

/* For each routine, the registers that some caller expects to come back from it. */
static uint32_t *find_expected(const liveness_t *liveness)
{
    const squeeze_t *squeeze = liveness->squeeze;
    uint32_t *expected = NEW(uint32_t, squeeze->routines.count);
    u32s_t pending = {0};
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        if (!after_call(liveness, block))
            continue;
        const uint32_t callee = squeeze->blocks.items[block->target_block].function;
        expected[callee] |= after_call(liveness, block);
        PUSH(pending, callee);
    }
    while (pending.count > 0) {
        const uint32_t caller = pending.items[--pending.count];
        const routine_t *routine = &squeeze->routines.items[caller];
        for (size_t i = 0; i < routine->tails.count + routine->callees.count; i++) {
            const bool is_tail = i < routine->tails.count;
            const uint32_t callee = is_tail ? routine->tails.items[i]
                                            : routine->callees.items[i - routine->tails.count];
            const uint32_t passed = expected[caller] & ~(is_tail ? 0 : liveness->clobbers[callee]);
            if (passed & ~expected[callee])
                PUSH(pending, callee);
            expected[callee] |= passed;
        }
    }
    free(pending.items);
    return expected;
}

static uint32_t busy_in(const liveness_t *liveness, const uint32_t *expected, size_t index)
{
    const facts_t *facts = &liveness->blocks[index];
    const block_t *block = &liveness->squeeze->blocks.items[index];
    const uint32_t last =
        program_absolute(liveness->squeeze->program, block->address + block->body_bytes);
    const uint32_t link =
        block_calls(block) ? 1U << riscv_decode_at(liveness->squeeze, last).rd : 0;
    return facts->at_start | facts->at_end | expected[block->function] | link;
}

void riscv_choose_scratch(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    const size_t count = squeeze->blocks.count;
    liveness_t liveness = {.squeeze = squeeze,
                           .candidates = LOW_CANDIDATES |
                                         (survey->features & RISCV_IS_E ? 0 : HIGH_CANDIDATES),
                           .blocks = NEW(facts_t, count),
                           .is_pointed_at = NEW(bool, count),
                           .at_labels = NEW(uint32_t, squeeze->routines.count),
                           .own = NEW(uint32_t, squeeze->routines.count),
                           .clobbers = NEW(uint32_t, squeeze->routines.count)};
    read_blocks(&liveness);
    solve(&liveness);
    uint32_t *expected = find_expected(&liveness);
    uint64_t kept_bytes[RISCV_REGISTERS] = {0};
    for (size_t i = 0; i < count; i++) {
        const uint32_t busy = squeeze->must_stay[i] ? 0 : busy_in(&liveness, expected, i);
        for (uint32_t reg = 0; busy && reg < RISCV_REGISTERS; reg++)
            kept_bytes[reg] += busy >> reg & 1 ? squeeze->blocks.items[i].size_bytes : 0U;
    }
    uint32_t scratch = RISCV_T2;
    for (uint32_t reg = 0; reg < RISCV_REGISTERS; reg++)
        if ((liveness.candidates >> reg & 1) && kept_bytes[reg] < kept_bytes[scratch])
            scratch = reg;
    for (size_t i = 0; i < count; i++)
        squeeze->must_stay[i] |= busy_in(&liveness, expected, i) >> scratch & 1;
    survey->features |= scratch << RISCV_SCRATCH_SHIFT;
    void *const lists[] = {expected,           liveness.blocks, liveness.is_pointed_at,
                           liveness.at_labels, liveness.own,    liveness.clobbers};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        free(lists[i]);
}
