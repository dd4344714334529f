/* The order of blocks inside a unit. The compiler's order keeps branches short, so it is the start.
 * Its fall-throughs are kept, and a block that nothing falls into moves up behind one that jumps to
 * it, which saves the jump. */
#include "partitioner/group/grouping.h"

static int by_block(const void *a, const void *b)
{
    return COMPARE(((const member_t *)a)->block, ((const member_t *)b)->block);
}

static uint32_t find(const member_t *members, size_t count, uint32_t block)
{
    const size_t after = memory_count_up_to(&members->block, count, sizeof *members, block);
    return after > 0 && members[after - 1].block == block ? (uint32_t)after - 1 : NO_MEMBER;
}

void grouping_lay_out_unit(grouping_t *grouping, const program_t *program)
{
    const uint32_t start = grouping_start(grouping, grouping->ends.count);
    const size_t count = grouping->members.count - start;
    if (count == 0)
        return;
    member_t *members = COPY(grouping->members.items + start, count);
    memory_sort(members, count, sizeof *members, by_block);
    const block_t *blocks = program->blocks.items;
    bool *placed = NEW(bool, count);
    grouping->members.count = start;
    for (uint32_t first = 0; first < count; first++) {
        for (uint32_t at = first; at != NO_MEMBER && !placed[at];) {
            const block_t *block = &blocks[members[at].block];
            placed[at] = true;
            PUSH(grouping->members, members[at]);
            if (at + 1 < count && members[at + 1].block == block->next_block) {
                at++;
                continue;
            }
            at = block_calls(block) ? NO_MEMBER : find(members, count, block->target_block);
            if (at != NO_MEMBER && at > 0 &&
                blocks[members[at - 1].block].next_block == members[at].block)
                at = NO_MEMBER;
        }
    }
    grouping_end_unit(grouping);
    free(placed);
    free(members);
}
