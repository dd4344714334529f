/* Matching leaves holes: new code, library routines that only the new build calls, and blocks to
 * which the compiler gave the line of a rare twin. Left alone they would be planned as code that
 * never runs, in the middle of a hot loop. So control is followed on from each block that runs,
 * until it reaches blocks whose own links account for it. */
#include "plancc/carry/carry_guess.h"

#define FAR UINT32_MAX

/* A guess takes both sides of so many branches in a row, and then only the shortest way on. */
enum { FORKS = 3, MAX_FOLLOWERS = 96, MAX_DISTANCE_ROUNDS = 64 };

/* A block accounts for its predecessor if that runs at most so many times as often. */
enum { SLACK = 4 };

typedef struct {
    const match_t *match;
    followers_t *followers;
    uint32_t *distances; /* from each block to one that runs or leaves its function */
    uint32_t *stamps;
    uint32_t leader;
} guesser_t;

static uint32_t jump_of(const block_t *block)
{
    return block->end == END_CALL ? NO_BLOCK : block->target_block;
}

static uint32_t distance_of(const uint32_t *distances, uint32_t block)
{
    return block == NO_BLOCK ? FAR : distances[block];
}

/* Most edges lead forward, so few backward sweeps settle it. A call is a long step. */
static uint32_t *find_distances(const match_t *match)
{
    enum { CALL_STEP = 4 };
    const program_t *program = match->new;
    uint32_t *distances = NEW(uint32_t, program->blocks.count);
    for (size_t i = 0; i < program->blocks.count; i++) {
        const block_end_t end = program->blocks.items[i].end;
        distances[i] =
            match->runs[i] > 0 || end == END_RETURN || end == END_JUMP_INDIRECT ? 0 : FAR;
    }
    bool changed = true;
    for (int round = 0; changed && round < MAX_DISTANCE_ROUNDS; round++) {
        changed = false;
        for (size_t i = program->blocks.count; i-- > 0;) {
            const block_t *block = &program->blocks.items[i];
            const uint32_t nearest = MIN(distance_of(distances, block->next_block),
                                         distance_of(distances, jump_of(block)));
            const uint32_t step = block_calls(block) ? CALL_STEP : 1;
            if (nearest != FAR && nearest + step < distances[i]) {
                distances[i] = nearest + step;
                changed = true;
            }
        }
    }
    return distances;
}

static bool is_accounted_for(const guesser_t *guesser, uint32_t block)
{
    const uint64_t *runs = guesser->match->runs;
    return block != NO_BLOCK && runs[block] * SLACK >= runs[guesser->leader];
}

static void follow_from(guesser_t *guesser, uint32_t at, int forks);

static void enter(guesser_t *guesser, uint32_t block, int forks)
{
    followers_t *followers = guesser->followers;
    if (block == NO_BLOCK || is_accounted_for(guesser, block) ||
        guesser->stamps[block] == guesser->leader + 1 ||
        followers->blocks.count - followers->starts.items[guesser->leader] >= MAX_FOLLOWERS)
        return;
    guesser->stamps[block] = guesser->leader + 1;
    PUSH(followers->blocks, block);
    follow_from(guesser, block, forks);
}

static void follow_branch(guesser_t *guesser, const block_t *block, int forks)
{
    const match_t *match = guesser->match;
    const uint32_t sides[] = {block->next_block, block->target_block};
    if (sides[0] == NO_BLOCK || sides[1] == NO_BLOCK)
        return;
    bool is_open = true;
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        const bool may_run =
            forks > 0 && match->known[sides[i]] == KNOWN_NOT && guesser->distances[sides[i]] != FAR;
        if (may_run)
            enter(guesser, sides[i], forks - 1);
        is_open &= !may_run && !is_accounted_for(guesser, sides[i]);
    }
    const uint32_t *distances = guesser->distances;
    const bool second = match->runs[sides[0]] != match->runs[sides[1]]
                            ? match->runs[sides[1]] > match->runs[sides[0]]
                            : distances[sides[1]] < distances[sides[0]];
    if (is_open)
        enter(guesser, sides[second], forks);
}

static void follow_from(guesser_t *guesser, uint32_t at, int forks)
{
    const block_t *block = &guesser->match->new->blocks.items[at];
    if (block->end == END_BRANCH) {
        follow_branch(guesser, block, forks);
        return;
    }
    /* A callee that is known not to have run says that its caller did not, either. */
    const uint32_t target = block->target_block;
    if (block->end == END_CALL && target != NO_BLOCK &&
        guesser->match->known[target] != KNOWN_NOT) {
        if (guesser->match->runs[target] == 0)
            return;
    } else {
        enter(guesser, target, forks);
    }
    enter(guesser, block->next_block, forks);
}

/* A twin needs followers only where its callee is new. */
static void lead(guesser_t *guesser, uint32_t leader)
{
    const match_t *match = guesser->match;
    const uint32_t target = match->new->blocks.items[leader].target_block;
    guesser->leader = leader;
    if (match->known[leader] != KNOWN_AS_TWIN)
        follow_from(guesser, leader, FORKS);
    else if (target != NO_BLOCK && match->known[target] == KNOWN_NOT)
        enter(guesser, target, FORKS);
}

followers_t match_guess_followers(const match_t *match)
{
    followers_t followers = {0};
    guesser_t guesser = {.match = match,
                         .followers = &followers,
                         .distances = find_distances(match),
                         .stamps = NEW(uint32_t, match->new->blocks.count)};
    for (uint32_t block = 0; block < match->new->blocks.count; block++) {
        PUSH(followers.starts, (uint32_t)followers.blocks.count);
        if (match->runs[block] > 0)
            lead(&guesser, block);
    }
    PUSH(followers.starts, (uint32_t)followers.blocks.count);
    free(guesser.distances);
    free(guesser.stamps);
    return followers;
}
