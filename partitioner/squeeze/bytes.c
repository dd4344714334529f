/* Which bytes of the text may go when code is paged. Instructions go with their block, a literal
 * when all its users have gone, a switch table with its user, and padding with a neighbour. Any
 * other byte stays, and a function with such a byte among its instructions stays whole, as that
 * may be an instruction too. */
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"
#include "partitioner/squeeze/passes.h"

enum { MOST_PADDING_BYTES = 62 };

static bool holds_only_no_ops(const squeeze_t *squeeze, const block_t *block)
{
    for (uint32_t at = 0; at < block->size_bytes; at += 2)
        if (!squeeze->survey->isa->is_fill(le_get16(squeeze->program->text + block->address + at)))
            return false;
    return true;
}

/* The padding after a call that does not return is taken for a block, and a trap ends none. */
static void mark_dead_end(const squeeze_t *squeeze, block_t *block, bool is_run_into)
{
    const survey_t *survey = squeeze->survey;
    const uint32_t end = block->address + block->size_bytes;
    if (block->end != END_FALL ||
        (survey_has(survey, end, MARK_START) && !survey_has(survey, end, MARK_FUNCTION)))
        return;
    bool has_trap = false;
    for (uint32_t at = block->address; at < end; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const step_t step = survey->isa->step(squeeze->program, at);
        has_trap = step.is_no_op ? has_trap : !step.runs_on && !survey_has(survey, at, MARK_BOUND);
    }
    if (has_trap ||
        (holds_only_no_ops(squeeze, block) &&
         !survey_has(survey, block->address, MARK_LEADER | MARK_FUNCTION) && !is_run_into))
        block->flags |= BLOCK_NEVER_RUNS_ON;
}

void squeeze_cut_blocks(squeeze_t *squeeze)
{
    program_t *program = squeeze->program;
    survey_cut_blocks(squeeze->survey);
    program_link_blocks(program);
    for (size_t i = 0; i < program->blocks.count; i++) {
        block_t *block = &program->blocks.items[i];
        mark_dead_end(squeeze, block, i > 0 && block_falls(block - 1) && block[-1].next_block == i);
        if (block_calls(block) &&
            (survey_has(squeeze->survey, block->address + block->body_bytes, MARK_BOUND) ||
             block->size_bytes - block->body_bytes >
                 squeeze->survey->isa->step(program, block->address + block->body_bytes)
                     .size_bytes))
            block->flags |= BLOCK_MAY_SKIP_CALL;
        PUSH(squeeze->blocks, *block);
    }
    squeeze->must_stay = NEW(bool, squeeze->blocks.count);
}

static void hold_function(squeeze_t *squeeze, uint32_t offset, const char *reason)
{
    const uint32_t address = program_absolute(squeeze->program, offset);
    squeeze_hold(squeeze, address, address + 1, reason);
}

/* An entry of a table of jumps, which is reached by adding to the address of the first. */
static bool is_slot(const squeeze_t *squeeze, size_t index)
{
    const block_t *block = &squeeze->blocks.items[index];
    return index > 0 && block[-1].function == block->function && block[-1].end == END_JUMP &&
           block->end == END_JUMP && block->body_bytes <= 2 && block[-1].body_bytes <= 2 &&
           !survey_has(squeeze->survey, block->address, MARK_LEADER | MARK_FUNCTION) &&
           squeeze_routine_at(squeeze, program_absolute(squeeze->program, block->target)) !=
               block->function;
}

/* Another image, or a number in this one, may lead to any function of a small section that the
 * script has put at an address of its own. */
static void hold_fixed_code(squeeze_t *squeeze)
{
    enum { MOST_FIXED_BYTES = 1024 };
    const section_t *text = binary_text_section(squeeze->program->binary);
    for (size_t i = 0; i < squeeze->sections.count; i++) {
        const loaded_t *section = &squeeze->sections.items[i];
        if (section->is_text && section->is_fixed && section->address != squeeze->flash_start &&
            section->index != text->index && section->size_bytes <= MOST_FIXED_BYTES)
            squeeze_hold(squeeze, section->address, section->address + section->size_bytes,
                         "it is in a section at an address of its own");
    }
}

static void check_ends(squeeze_t *squeeze)
{
    static const char RAW[] = "it has instructions that are marked as data";
    const survey_t *survey = squeeze->survey;
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const uint32_t address = program_absolute(squeeze->program, block->address);
        if (block_falls(block) && block->next_block == NO_BLOCK &&
            !(block->flags & BLOCK_NEVER_RUNS_ON))
            squeeze_hold(squeeze, address, address + block->size_bytes + 1, RAW);
        if ((squeeze->routines.items[block->function].traits & TRAIT_JUMPS_INDIRECTLY) &&
            !survey_has(survey, block->address, MARK_LEADER | MARK_FUNCTION) &&
            (i == 0 || block[-1].next_block != i) && !holds_only_no_ops(squeeze, block))
            hold_function(squeeze, block->address, "it jumps to places that cannot be listed");
        if (is_slot(squeeze, i))
            hold_function(squeeze, block->address, "it is a table of jumps");
        const uint32_t callee = block->end == END_CALL ? block->target_block : NO_BLOCK;
        if (callee != NO_BLOCK && block->next_block == NO_BLOCK &&
            (squeeze->routines.items[squeeze->blocks.items[callee].function].traits &
             TRAIT_READS_RETURN) &&
            !survey_has(survey, block->address + block->size_bytes, MARK_LITERAL))
            hold_function(squeeze, block->address, "its callee may read the data after the call");
    }
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t target = squeeze_offset(squeeze, reference->target);
        if (reference->is_fixed || !survey_has(survey, target, MARK_CODE | MARK_DATA))
            continue;
        if (reference->role == ROLE_LITERAL && survey_has(survey, target, MARK_CODE))
            hold_function(squeeze, target, "its instructions are read as data");
        else if (reference->role <= ROLE_POINTER && survey_has(survey, target, MARK_BOUND))
            hold_function(squeeze, target, "a branch leads into a conditional block");
        else if (squeeze_is_branch(reference) && !survey_has(survey, target, MARK_START))
            hold_function(squeeze, target, RAW);
    }
}

/* Returns for each byte of the text whether something may read it by its address. */
static bool *find_named(const squeeze_t *squeeze)
{
    const uint32_t text_bytes = squeeze->program->text_bytes;
    bool *is_named = NEW(bool, text_bytes);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t target = squeeze_offset(squeeze, reference->target);
        if (reference->role == ROLE_POINTER && !reference->is_fixed && target < text_bytes)
            is_named[target] = true;
    }
    for (size_t i = 0; i < squeeze->objects.count; i++)
        if (squeeze_offset(squeeze, squeeze->objects.items[i].address) < text_bytes)
            is_named[squeeze_offset(squeeze, squeeze->objects.items[i].address)] = true;
    return is_named;
}

static bool is_padding(const squeeze_t *squeeze, uint32_t start, uint32_t end)
{
    if (end - start > MOST_PADDING_BYTES || (start | end) % 2 != 0)
        return false;
    for (uint32_t at = start; at < end; at += 2)
        if (!squeeze->survey->isa->is_fill(le_get16(squeeze->program->text + at)))
            return false;
    return true;
}

static void mark_bytes(squeeze_t *squeeze, uint32_t start, uint32_t end, uint8_t marks)
{
    for (uint32_t at = start; at < end; at++)
        squeeze->bytes[at] |= marks;
}

/* A pointer into the bytes between two blocks may be used to read any of them. */
static void classify_between(squeeze_t *squeeze, uint32_t start, uint32_t end, const bool *is_named)
{
    const survey_t *survey = squeeze->survey;
    for (uint32_t at = start; at < end; at++) {
        if (is_named[at] || !survey_has(survey, at, MARK_CODE | MARK_DATA)) {
            const bool is_pool =
                squeeze->bytes[at] & BYTE_COVERED && survey_has(survey, at, MARK_LITERAL);
            uint32_t from = at;
            while (from > start &&
                   (is_pool || !survey_has(survey, from - 1, MARK_LITERAL | MARK_TABLE)))
                from--;
            mark_bytes(squeeze, from, end, BYTE_HELD);
            end = from;
        }
    }
    for (uint32_t at = start, stop; at < end; at = MAX(stop, at + 1)) {
        for (stop = at; stop < end && !survey_has(survey, stop, MARK_LITERAL | MARK_TABLE);)
            stop++;
        const bool is_filler = stop == at || is_padding(squeeze, at, stop);
        mark_bytes(squeeze, at, stop, is_filler ? BYTE_FILLER : BYTE_HELD);
        const routine_t *routine =
            &squeeze->routines.items[program_function_at(squeeze->program, at)];
        if (!is_filler && program_absolute(squeeze->program, at) < routine->code_end)
            hold_function(squeeze, at, "it has data that no instruction loads");
    }
}

/* A function with no size may have code that was not proven, after a jump that cannot be followed.
 */
static void hold_unproven(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->program->functions.count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        const uint32_t start = squeeze_offset(squeeze, routine->address);
        if (routine->code_end > routine->address && !survey_has(squeeze->survey, start, MARK_START))
            hold_function(squeeze, start, "it has instructions that are marked as data");
        if (routine->code_end == routine->address && squeeze->survey->jumps_indirectly[i])
            hold_function(squeeze, start, "it has no size, and jumps through a register");
    }
}

/* Where calls are short, one may span every function's start. */
static void place_runtime_last(squeeze_t *squeeze)
{
    const block_t *last = &squeeze->blocks.items[squeeze->blocks.count - 1];
    const routine_t *routine = &squeeze->routines.items[last->function];
    const uint32_t end = squeeze_offset(squeeze, routine->code_end);
    if (end >= last->address + last->size_bytes && !routine->held &&
        (end == squeeze->program->text_bytes || squeeze_has(squeeze, routine->code_end, MARK_DATA)))
        squeeze->runtime_at = end;
    else if (!block_falls(last) || (last->flags & BLOCK_NEVER_RUNS_ON))
        squeeze->runtime_at = squeeze->program->text_bytes;
}

/* The runtime goes before the last function that nothing short spans or runs into. */
static void place_runtime(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    int32_t *spans = NEW(int32_t, program->text_bytes + 2);
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t from = squeeze_offset(squeeze, reference->address);
        const uint32_t to = squeeze_offset(squeeze, reference->target);
        if (reference->is_short && from < program->text_bytes && to < program->text_bytes) {
            spans[MIN(from, to) + 1]++;
            spans[MAX(from, to) + 1]--;
        }
    }
    for (uint32_t at = 1; at < program->text_bytes; at++)
        spans[at] += spans[at - 1];
    squeeze->runtime_at = UINT32_MAX;
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        const uint32_t at = block->address;
        const bool is_run_into =
            i > 0 && block[-1].next_block == i && !(block[-1].flags & BLOCK_NEVER_RUNS_ON);
        const bool is_labelled = squeeze_lists(&squeeze->labels, program_absolute(program, at));
        if (survey_has(squeeze->survey, at, MARK_FUNCTION) && !is_run_into && spans[at] == 0 &&
            !(squeeze->bytes[at] & BYTE_GLUED) && at > 0 &&
            (!is_labelled || squeeze->runtime_at == UINT32_MAX) &&
            (!squeeze->routines.items[block->function].held || squeeze->runtime_at == UINT32_MAX))
            squeeze->runtime_at = at;
    }
    if (squeeze->runtime_at == UINT32_MAX && squeeze->blocks.count > 0)
        place_runtime_last(squeeze);
    free(spans);
}

void squeeze_classify_bytes(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    bool *is_named = find_named(squeeze);
    check_ends(squeeze);
    hold_fixed_code(squeeze);
    hold_unproven(squeeze);
    uint32_t at = 0;
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        classify_between(squeeze, at, block->address, is_named);
        at = block->address + block->size_bytes;
    }
    classify_between(squeeze, at, program->text_bytes, is_named);
    for (size_t i = 0; i < program->functions.count; i++) {
        const routine_t *routine = &squeeze->routines.items[i];
        if (routine->held)
            mark_bytes(squeeze, squeeze_offset(squeeze, routine->address),
                       squeeze_offset(squeeze, routine->end), BYTE_HELD);
    }
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const block_t *block = &squeeze->blocks.items[i];
        for (uint32_t k = 0; k < block->size_bytes; k++)
            squeeze->must_stay[i] |=
                squeeze->bytes[block->address + k] & (BYTE_HELD | BYTE_NO_MISS);
    }
    place_runtime(squeeze);
    free(is_named);
}
