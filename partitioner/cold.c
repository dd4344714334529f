/* Code that no profile ran is grouped by what would run together if it ever did. Each unit grows
 * from the first block left over, by the likeliest edge out of it, so that one miss brings a whole
 * path; a block that is reached only from the unit is preferred. */
#include "partitioner/assemble.h"

typedef struct {
    uint32_t block;
    float chance;
} reach_t;

typedef struct {
    const program_t *program;
    image_shape_t shape;
    bool *grouped;
    uint32_t *callers; /* how many calls and jumps from other functions lead to each block */
    VECTOR(reach_t) frontier;
} grower_t;

static void reach(grower_t *grower, uint32_t block, float chance)
{
    if (block == NO_BLOCK || grower->grouped[block])
        return;
    for (size_t i = 0; i < grower->frontier.count; i++) {
        if (grower->frontier.items[i].block == block) {
            grower->frontier.items[i].chance += chance;
            return;
        }
    }
    PUSH(grower->frontier, (reach_t){block, chance});
}

static void reach_successors(grower_t *grower, const block_t *block, float chance)
{
    const block_t *blocks = grower->program->blocks.items;
    const bool branches = block->end == END_BRANCH;
    reach(grower, block->next_block, branches ? chance * 0.6F : chance);
    if (block->target_block == NO_BLOCK)
        return;
    const bool leaves_function = blocks[block->target_block].function != block->function;
    const bool is_shared = grower->callers[block->target_block] > 1 ||
                           (blocks[block->target_block].flags & BLOCK_ENTRY);
    if (!leaves_function)
        reach(grower, block->target_block, branches ? chance * 0.4F : chance);
    else if (!is_shared && !branches)
        reach(grower, block->target_block, chance * 0.5F);
}

static reach_t take_likeliest(grower_t *grower)
{
    reach_t *items = grower->frontier.items;
    size_t best = 0;
    for (size_t i = 1; i < grower->frontier.count; i++)
        if (items[i].chance > items[best].chance)
            best = i;
    const reach_t taken = items[best];
    items[best] = items[--grower->frontier.count];
    return taken;
}

static void grow_unit(grower_t *grower, grouping_t *grouping, uint32_t seed, uint32_t unit_bytes)
{
    const program_t *program = grower->program;
    uint32_t size_bytes = grower->shape.record_bytes;
    grower->frontier.count = 0;
    reach(grower, seed, 1);
    while (grower->frontier.count > 0) {
        const reach_t next = take_likeliest(grower);
        const block_t *block = &program->blocks.items[next.block];
        const size_t exits = grower->frontier.count + 1;
        size_bytes += program->isa->block_bytes(block, &grower->shape);
        if (next.block != seed &&
            size_bytes + exits * program->isa->exit_bytes(block, &grower->shape) > unit_bytes)
            break;
        grower->grouped[next.block] = true;
        PUSH(grouping->members, (member_t){.block = next.block});
        reach_successors(grower, block, next.chance);
    }
    grouping_lay_out_unit(grouping, program);
}

void grouping_add_cold_code(grouping_t *grouping, const program_t *program, uint32_t unit_bytes)
{
    const block_t *blocks = program->blocks.items;
    const size_t count = program->blocks.count;
    grower_t grower = {.program = program,
                       .shape = assemble_likely_shape(program),
                       .grouped = NEW(bool, count),
                       .callers = NEW(uint32_t, count)};
    for (size_t i = 0; i < grouping->members.count; i++)
        grower.grouped[grouping->members.items[i].block] |= !grouping->members.items[i].copy;
    for (size_t i = 0; i < count; i++)
        if (blocks[i].target_block != NO_BLOCK &&
            blocks[blocks[i].target_block].function != blocks[i].function)
            grower.callers[blocks[i].target_block]++;
    for (uint32_t seed = 0; seed < count; seed++)
        if (!grower.grouped[seed])
            grow_unit(&grower, grouping, seed, unit_bytes);
    free(grower.grouped);
    free(grower.callers);
    free(grower.frontier.items);
}
