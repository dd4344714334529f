/* scramble PROGRAM PROFILE SEED IMAGE: writes an image whose units are grouped, ordered and filled
 * with copies at random, so that a back end meets layouts that no search would choose. */
#include "common/output.h"
#include "partitioner/group/assemble.h"
#include "partitioner/load/load.h"
#include "tests/unit/checks.h"

enum { SHUFFLE_REACH = 6, MOST_BLOCKS = 12, UNIT_BYTES = 512 };

static void add_copy(grouping_t *grouping, const program_t *program, uint32_t number)
{
    if (number == NO_BLOCK)
        return;
    const block_t *block = &program->blocks.items[number];
    if (block->end != END_RETURN && block_leaves_by_address(block))
        return;
    for (size_t i = grouping_start(grouping, grouping->ends.count); i < grouping->members.count;
         i++)
        if (grouping->members.items[i].block == number)
            return;
    PUSH(grouping->members, (member_t){number, true});
}

static grouping_t scramble(const program_t *program, uint64_t seed)
{
    const size_t count = program->blocks.count;
    uint32_t *order = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t other = i - random_below(&seed, MIN(i + 1, SHUFFLE_REACH)) * (i % 2);
        order[i] = order[other];
        order[other] = i;
    }
    grouping_t grouping = {0};
    for (size_t at = 0; at < count;) {
        const size_t first = grouping.members.count;
        for (size_t left = 1 + random_below(&seed, MOST_BLOCKS); left > 0 && at < count; left--)
            PUSH(grouping.members, (member_t){.block = order[at++]});
        for (size_t i = first; i < grouping.members.count && i < first + MOST_BLOCKS; i++) {
            const block_t *block = &program->blocks.items[grouping.members.items[i].block];
            add_copy(&grouping, program,
                     random_below(&seed, 2) ? block->target_block : block->next_block);
        }
        grouping_end_unit(&grouping);
    }
    free(order);
    return grouping;
}

int main(int argc, char **argv)
{
    CHECK(argc == 5);
    profile_t *profile = profile_open(argv[2]);
    program_t *program = program_load(argv[1], &profile, 1);
    const grouping_t grouping = scramble(program, strtoull(argv[3], NULL, 10));
    image_t *image = assemble_image(program, &grouping, UNITS_GROUPED, UNIT_BYTES);
    assemble_names(image, program);
    const bytes_t bytes = image_encode(image);
    output_stage(argv[4], bytes.items, bytes.count, false);
    output_commit();
    return 0;
}
