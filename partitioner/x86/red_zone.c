/* Finds the code that may keep values below the stack pointer. Its exits must step over them, which
 * takes five more bytes each. Compilers do this only in functions that call nothing; any other
 * function that shows a sign of it is taken at its word. */
#include "partitioner/x86/passes.h"

typedef struct {
    uint32_t from, to;
} edge_t;

typedef VECTOR(edge_t) edges_t;

/* Also lists the functions that this one jumps or falls into, which inherit its red zone. */
static bool uses_red_zone(survey_t *survey, uint32_t function, edges_t *edges)
{
    const uint32_t start = survey->program->functions.items[function].address;
    const uint32_t end = survey_function_end(survey, function);
    uint16_t traits = 0;
    bool calls = false;
    for (uint32_t address = start; address < end; address++) {
        if (!(survey->marks[address] & MARK_START))
            continue;
        const x86_instruction_t instruction = survey_instruction(survey, address);
        const uint64_t target = survey_target(address, &instruction);
        const bool is_call = instruction.end == END_CALL || instruction.end == END_CALL_INDIRECT;
        traits |= instruction.traits;
        calls |= is_call;
        if (!is_call && survey_branches(&instruction) && target < survey->size_bytes &&
            (target < start || target >= end))
            PUSH(*edges,
                 (edge_t){function, program_function_at(survey->program, (uint32_t)target)});
        if (!is_call && survey_goes_on(&instruction) && address + instruction.size_bytes == end &&
            end < survey->size_bytes)
            PUSH(*edges, (edge_t){function, function + 1});
    }
    const bool may_be_leaf = !calls || !(survey->marks[start] & MARK_EXTENT);
    const bool has_no_frame = (traits & (X86_BELOW_RBP | X86_LOWERS_RSP)) == X86_BELOW_RBP;
    return (traits & X86_BELOW_RSP) || ((traits & X86_COPIES_RSP) && (may_be_leaf || has_no_frame));
}

static void spread(bool *flagged, size_t function_count, const edges_t *edges)
{
    u32s_t pending = {0};
    for (uint32_t function = 0; function < function_count; function++)
        if (flagged[function])
            PUSH(pending, function);
    while (pending.count > 0) {
        const uint32_t from = pending.items[--pending.count];
        for (size_t i = COUNT_UP_TO(*edges, from, from); i-- > 0 && edges->items[i].from == from;) {
            const uint32_t to = edges->items[i].to;
            if (!flagged[to])
                PUSH(pending, to);
            flagged[to] = true;
        }
    }
    free(pending.items);
}

/* A cold part that only a jump table leads to shows its parent by jumping back into the middle. */
static void add_edges_to_cold_parts(survey_t *survey, edges_t *edges)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        if (block->end != END_JUMP && block->end != END_BRANCH)
            continue;
        const uint32_t part = program_function_at(program, block->address);
        const uint32_t parent = program_function_at(program, block->target);
        if (part != parent && !(survey->marks[block->target] & MARK_FUNCTION))
            PUSH(*edges, (edge_t){parent, part});
    }
}

static int by_source(const void *a, const void *b)
{
    return COMPARE(((const edge_t *)a)->from, ((const edge_t *)b)->from);
}

void x86_find_red_zones(survey_t *survey)
{
    program_t *program = survey->program;
    bool *flagged = NEW(bool, program->functions.count);
    edges_t edges = {0};
    for (uint32_t function = 0; function < program->functions.count; function++)
        flagged[function] = uses_red_zone(survey, function, &edges);
    add_edges_to_cold_parts(survey, &edges);
    for (size_t i = 0; i < survey->cases.count; i++)
        PUSH(edges, (edge_t){program_function_at(program, survey->cases.items[i].from),
                             program_function_at(program, (uint32_t)survey->cases.items[i].to)});
    SORT(edges, by_source);
    spread(flagged, program->functions.count, &edges);
    for (size_t i = 0; i < program->blocks.count; i++) {
        block_t *block = &program->blocks.items[i];
        if (flagged[program_function_at(program, block->address)])
            block->flags |= BLOCK_RED_ZONE;
    }
    free(edges.items);
    free(flagged);
}
