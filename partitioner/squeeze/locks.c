/* between.c works from the code. The recorded runs then check it: what ran from a lock to its
 * unlock, with no switch of tasks in between, is kept too. That finds locks that are called through
 * pointers, and shows one that the compiler inlined. */
#include "partitioner/squeeze/locks.h"

#include <string.h>

#include "common/fail.h"
#include "common/warn.h"
#include "formats/profile/witness.h"
#include "partitioner/elf/functions.h"
#include "partitioner/isa.h"
#include "partitioner/squeeze/between.h"
#include "partitioner/squeeze/keep.h"
#include "partitioner/squeeze/masked_start.h"

enum { MOST_OPEN_LOCKS = 16 };

typedef struct {
    squeeze_t *squeeze;
    graph_t graph;
    profile_t *const *profiles;
    size_t profile_count;
} keeper_t;

typedef struct {
    const char *lock_name, *unlock_name;
    lock_t lock;
    bool is_named; /* by the user. For fragrt.h's pair the runtime reports what goes wrong. */
} pair_t;

/* What a span of a profile does to the lock. */
typedef enum { SPAN_SAFE, SPAN_MAY_MISS, SPAN_LOCKS, SPAN_UNLOCKS, SPAN_SWITCHES } span_kind_t;

typedef struct {
    uint8_t *kinds;
    uint64_t *stamps;               /* for each span: the count of locks when it was last listed */
    u32s_t listed;                  /* spans that may miss, since the oldest open lock */
    size_t starts[MOST_OPEN_LOCKS]; /* in `listed`, of each open lock */
    size_t open_count;
    uint64_t locks, unlocks;
} replay_t;

static routine_t *routine_of(const squeeze_t *squeeze, const profile_span_t *span)
{
    const uint32_t index = squeeze_routine_at(squeeze, (uint32_t)span->address);
    return index == NO_ROUTINE ? NULL : &squeeze->routines.items[index];
}

static bool may_miss(const squeeze_t *squeeze, const routine_t *routine, const profile_span_t *span)
{
    const uint32_t block = squeeze_block_at(squeeze, (uint32_t)span->address);
    return !routine->reason && !routine->held && block != NO_BLOCK && !squeeze->must_stay[block];
}

static span_kind_t kind_of(const squeeze_t *squeeze, const lock_t *lock, const profile_span_t *span)
{
    const routine_t *routine = routine_of(squeeze, span);
    if (!routine)
        return SPAN_SAFE;
    const int8_t step = lock->steps[routine - squeeze->routines.items];
    if (step != 0 && span->address == routine->address)
        return step > 0 ? SPAN_LOCKS : SPAN_UNLOCKS;
    if (routine->traits & (TRAIT_SWITCHES_TASKS | TRAIT_SETS_STACK))
        return SPAN_SWITCHES;
    return may_miss(squeeze, routine, span) && !(routine->seen >> SEEN_IN_HANDLER & 1)
               ? SPAN_MAY_MISS
               : SPAN_SAFE;
}

static void keep_seen(const squeeze_t *squeeze, const pair_t *pair, const profile_span_t *span)
{
    routine_t *routine = routine_of(squeeze, span);
    if (routine->wish != WISH_CUT)
        routine->reason = routine->reason ? routine->reason : pair->lock.reason;
    else if (pair->is_named)
        warn_that("%s: --paged names '%s', but a run saw it between %s and %s, where a miss may "
                  "deadlock; leave it out",
                  squeeze->program->binary->path, routine->name, pair->lock_name,
                  pair->unlock_name);
}

static void close_lock(const keeper_t *keeper, const pair_t *pair, const profile_t *profile,
                       replay_t *replay)
{
    const size_t start = replay->starts[--replay->open_count];
    while (replay->listed.count > start) {
        const uint32_t span = replay->listed.items[--replay->listed.count];
        keep_seen(keeper->squeeze, pair, &profile->spans[span]);
        replay->kinds[span] = SPAN_SAFE;
    }
}

/* A lock that failed stays open, until too many have. */
static void follow(const keeper_t *keeper, const pair_t *pair, const profile_t *profile,
                   replay_t *replay, uint32_t span)
{
    const uint8_t kind = replay->kinds[span];
    if (kind == SPAN_SWITCHES || (kind == SPAN_LOCKS && replay->open_count == MOST_OPEN_LOCKS))
        replay->open_count = replay->listed.count = 0;
    if (kind == SPAN_LOCKS) {
        replay->locks++;
        replay->starts[replay->open_count++] = replay->listed.count;
    } else if (kind == SPAN_UNLOCKS) {
        replay->unlocks++;
        if (replay->open_count > 0)
            close_lock(keeper, pair, profile, replay);
    } else if (kind == SPAN_MAY_MISS && replay->open_count > 0 &&
               replay->stamps[span] != replay->locks) {
        replay->stamps[span] = replay->locks;
        PUSH(replay->listed, span);
    }
}

static void check_run(const keeper_t *keeper, const pair_t *pair, profile_t *profile)
{
    replay_t replay = {.kinds = NEW(uint8_t, profile->span_count),
                       .stamps = NEW(uint64_t, profile->span_count)};
    const uint32_t *events;
    for (uint32_t i = 0; i < profile->span_count; i++)
        replay.kinds[i] = (uint8_t)kind_of(keeper->squeeze, &pair->lock, &profile->spans[i]);
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events));)
        for (size_t i = 0; i < count; i++)
            if (replay.kinds[events[i]] != SPAN_SAFE)
                follow(keeper, pair, profile, &replay, events[i]);
    profile_rewind(profile);
    if (pair->is_named && replay.unlocks > replay.locks)
        warn_that("%s: calls %s more often than %s, which may have been inlined, and then what it "
                  "locks is not kept; make that function noinline",
                  profile->path, pair->unlock_name, pair->lock_name);
    free(replay.kinds);
    free(replay.stamps);
    free(replay.listed.items);
}

static void keep_pair(const keeper_t *keeper, const pair_t *pair)
{
    squeeze_t *squeeze = keeper->squeeze;
    const char *path = squeeze->program->binary->path;
    bool is_pointed_at = false;
    for (uint32_t i = 0; i < squeeze->routines.count; i++) {
        if (pair->lock.steps[i] == 0)
            continue;
        keep_closure(squeeze, i, NO_ROUTINE, pair->lock.reason);
        is_pointed_at |= squeeze->routines.items[i].traits & TRAIT_IS_POINTED_AT;
    }
    const bool has_found = between_keep(squeeze, &keeper->graph, &pair->lock);
    for (size_t i = 0; i < keeper->profile_count; i++)
        check_run(keeper, pair, keeper->profiles[i]);
    if (pair->is_named && is_pointed_at)
        warn_that("%s: %s or %s may be called through a pointer, and then only what a run did "
                  "between them is kept; keep those callers with --resident",
                  path, pair->lock_name, pair->unlock_name);
    else if (pair->is_named && !has_found)
        warn_that("%s: no call of %s leads to one of %s, so nothing between them is kept; check "
                  "their order, and make both noinline",
                  path, pair->lock_name, pair->unlock_name);
}

static void mark_named(const squeeze_t *squeeze, const char *name, int8_t step, int8_t *steps)
{
    const program_t *program = squeeze->program;
    matches_t matches =
        functions_matching(program->binary, "--locked", name, program->base, program->text_bytes);
    for (size_t i = 0; i < matches.count; i++) {
        const uint32_t routine = program_function_at(program, matches.items[i].offset);
        if (steps[routine] == -step)
            fail("%s: --locked takes '%s' for both a lock and its unlock; name two functions",
                 program->binary->path, squeeze->routines.items[routine].name);
        steps[routine] = step;
    }
    free(matches.items);
}

/* The one that is not part of a C++ name. */
static char *find_colon(char *item)
{
    for (char *at = item; (at = strchr(at, ':')); at += strspn(at, ":"))
        if (at[1] != ':')
            return at;
    return NULL;
}

static void keep_named(const keeper_t *keeper, char *item)
{
    char *colon = find_colon(item);
    if (!colon || colon == item || !colon[1] || find_colon(colon + 1))
        fail_usage("--locked takes LOCK:UNLOCK, not '%s'; to keep a function and all that it "
                   "calls, use --resident",
                   item);
    *colon = '\0';
    int8_t *steps = NEW(int8_t, keeper->squeeze->routines.count);
    char *reason = memory_format("it may run between %s and %s", item, colon + 1);
    mark_named(keeper->squeeze, item, 1, steps);
    mark_named(keeper->squeeze, colon + 1, -1, steps);
    keep_pair(keeper, &(pair_t){item, colon + 1, {reason, steps}, true});
    PUSH(keeper->squeeze->texts, reason);
    free(steps);
}

/* Each file that uses them has its own, and compilers add to their names. */
static void keep_forbidding(const keeper_t *keeper)
{
    const squeeze_t *squeeze = keeper->squeeze;
    int8_t *steps = NEW(int8_t, squeeze->routines.count);
    const pair_t pair = {"fragrt_forbid_misses",
                         "fragrt_allow_misses",
                         {"it may run while misses are forbidden", steps},
                         false};
    bool is_used = false;
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        const char *name = squeeze->routines.items[i].name;
        steps[i] = (int8_t)((strstr(name, pair.lock_name) != NULL) -
                            (strstr(name, pair.unlock_name) != NULL));
        is_used |= steps[i] > 0;
    }
    if (is_used)
        keep_pair(keeper, &pair);
    free(steps);
}

/* The scheduler starts when a handler first switches tasks. */
static void keep_before_scheduler(squeeze_t *squeeze, profile_t *profile)
{
    enum { NOT_YET, HAS_RUN, SWITCHES };
    uint8_t *states = NEW(uint8_t, profile->span_count);
    bool has_scheduler = false;
    bool has_started = false;
    const uint32_t *events;
    for (uint32_t i = 0; i < profile->span_count; i++) {
        const routine_t *routine = routine_of(squeeze, &profile->spans[i]);
        if (routine && (routine->traits & TRAIT_SWITCHES_TASKS) &&
            (routine->seen >> SEEN_IN_HANDLER & 1))
            states[i] = SWITCHES;
        has_scheduler |= states[i] == SWITCHES;
    }
    profile_rewind(profile);
    for (size_t count; has_scheduler && !has_started && (count = profile_next(profile, &events));)
        for (size_t i = 0; i < count && !(has_started = states[events[i]] == SWITCHES); i++)
            states[events[i]] = HAS_RUN;
    profile_rewind(profile);
    for (uint32_t i = 0; i < profile->span_count; i++) {
        routine_t *routine = states[i] == HAS_RUN ? routine_of(squeeze, &profile->spans[i]) : NULL;
        if (routine && !routine->reason && routine->wish != WISH_CUT)
            routine->reason = "a run saw it before the scheduler, and there is no fragrt_read";
    }
    free(states);
}

void locks_keep(program_t *program, const char *pairs, profile_t *const *profiles,
                size_t profile_count)
{
    squeeze_t *squeeze = squeeze_of(program);
    keeper_t keeper = {squeeze, graph_new(squeeze), profiles, profile_count};
    char *list = memory_format("%s", pairs ? pairs : "");
    char *rest = NULL;
    for (char *item = strtok_r(list, ", \t", &rest); item; item = strtok_r(NULL, ", \t", &rest))
        keep_named(&keeper, item);
    keep_forbidding(&keeper);
    if (keep_only_blocks(squeeze)) {
        between_keep(squeeze, &keeper.graph,
                     &(lock_t){"it may run masked, and there is no fragrt_read", NULL});
        if (program->isa->tracing && program->isa->tracing->starts_masked)
            masked_start_keep(squeeze, &keeper.graph);
        for (size_t i = 0; i < profile_count; i++)
            keep_before_scheduler(squeeze, profiles[i]);
    }
    graph_free(&keeper.graph);
    free(list);
}
