/* The groupings that follow the program's own order. */
#include "partitioner/group/grouping.h"

void grouping_end_unit(grouping_t *grouping)
{
    if (grouping->members.count > grouping_start(grouping, grouping->ends.count))
        PUSH(grouping->ends, (uint32_t)grouping->members.count);
}

void grouping_free(grouping_t *grouping)
{
    free(grouping->members.items);
    free(grouping->ends.items);
    *grouping = (grouping_t){0};
}

static grouping_t in_order(const program_t *program, bool by_fragment)
{
    grouping_t grouping = {0};
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        PUSH(grouping.members, (member_t){.block = i});
        if (i + 1 == program->blocks.count || block[1].function != block->function ||
            (by_fragment && (block->end != END_FALL || block->next_block == NO_BLOCK)))
            grouping_end_unit(&grouping);
    }
    return grouping;
}

grouping_t grouping_by_fragment(const program_t *program)
{
    return in_order(program, true);
}

grouping_t grouping_by_function(const program_t *program)
{
    return in_order(program, false);
}
