/* A compiler copies a hot line into cold paths when it duplicates a tail or peels a loop, and every
 * copy is then linked to the hot old block. A copy is stranded if the blocks before it, or those
 * after it, are known to run far less. Its link goes if a copy that is not stranded remains. */
#include "plancc/carry/carry_prune.h"

enum { ROUNDS = 6, SLACK = 8 };

/* What is not known may run as often as anything. */
static double runs_of(const match_t *match, uint32_t block)
{
    return block == NO_BLOCK || match->known[block] == KNOWN_NOT ? 1e30
                                                                 : (double)match->runs[block];
}

static bool *find_stranded(const match_t *match)
{
    const program_t *program = match->new;
    bool *stranded = NEW(bool, program->blocks.count);
    bool *has_way_in = NEW(bool, program->blocks.count);
    double *inflow = NEW(double, program->blocks.count);
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        const uint32_t ways[] = {block->next_block, block->target_block};
        const bool exists[] = {block_falls(block) || block_calls(block),
                               block_has_target(block) && block->end != END_CALL};
        double outflow = exists[0] || exists[1] ? 0 : runs_of(match, NO_BLOCK);
        for (size_t n = 0; n < COUNT_OF(ways); n++) {
            outflow += exists[n] ? runs_of(match, ways[n]) : 0;
            if (exists[n] && ways[n] != NO_BLOCK && ways[n] != i) {
                inflow[ways[n]] += runs_of(match, i);
                has_way_in[ways[n]] = true;
            }
        }
        stranded[i] = outflow * SLACK < (double)match->runs[i];
    }
    for (uint32_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        stranded[i] |= has_way_in[i] && inflow[i] == 0 &&
                       block->address != program->functions.items[block->function].address;
        stranded[i] &= match->known[i] != KNOWN_AS_TWIN;
    }
    free(has_way_in);
    free(inflow);
    return stranded;
}

void match_prune(match_t *match)
{
    link_t *links = match->links.items;
    for (int round = 0; round < ROUNDS; round++) {
        bool *stranded = find_stranded(match);
        size_t count = 0;
        for (size_t first = 0, end = 0; first < match->links.count; first = end) {
            bool has_other = false;
            for (; end < match->links.count && links[end].old == links[first].old; end++)
                has_other |= !stranded[links[end].new];
            for (size_t i = first; i < end; i++) {
                if (has_other && stranded[links[i].new])
                    match->runs[links[i].new] -= match->old_runs[links[i].old];
                else
                    links[count++] = links[i];
            }
        }
        match->links.count = count;
        free(stranded);
    }
}
