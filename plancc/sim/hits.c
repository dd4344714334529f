/* Replaying a run's misses under the served plan shows when each unit left the buffer. How soon it
 * then missed again shows how often it was needed, and it is taken to have been entered as often
 * during its stay. Time is counted in misses.
 *
 * Without these hits a loop that fits the buffer looks as if it ran once, and a new plan takes its
 * room away. */
#include "plancc/sim/hits.h"

#include "plancc/sim/buffer.h"

enum { MOST_HITS_A_STAY = 64 };

/* A plan explains a run unless more than one miss in so many is of a unit that it holds. */
enum { CONFLICT_PARTS = 16 };

/* Of the unit that one miss loaded. A time of 0 is never. */
typedef struct {
    uint32_t left_at, back_at;
} stay_t;

typedef struct {
    const uint32_t *misses;
    uint32_t count;
    stay_t *stays;
    uint32_t *latest; /* for each unit, one more than the time of its last miss */
} run_t;

/* Returns the number of conflicts. It takes time by the run's length, not the program's size. */
static uint32_t find_stays(const run_t *run, buffer_t *buffer)
{
    uint32_t conflicts = 0;
    for (uint32_t now = 0; now < run->count; now++) {
        const uint32_t unit = run->misses[now];
        run->stays[now] = (stay_t){0};
        if (run->latest[unit])
            run->stays[run->latest[unit] - 1].back_at = now;
        if (buffer->loaded[unit]) {
            run->stays[run->latest[unit] - 1].left_at = now - 1;
            conflicts++;
        } else {
            buffer_load(buffer, unit);
        }
        run->latest[unit] = now + 1;
        for (u32s_t *left = &buffer->evicted; left->count > 0; left->count--)
            run->stays[run->latest[left->items[left->count - 1]] - 1].left_at = now;
    }
    for (uint32_t i = 0; i < run->count; i++)
        run->latest[run->misses[i]] = buffer->loaded[run->misses[i]] = 0;
    fragrt_policy_reset(&buffer->policy);
    return conflicts;
}

static int rising(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* After a wait of w, regular entries are about 2w - 1 apart and random ones w. This takes the
 * middle. A hit at some time comes just before that miss. */
static void add_entries(const run_t *run, u32s_t *entries)
{
    u64s_t hits = {0};
    for (uint32_t came_at = 0; came_at < run->count; came_at++) {
        const stay_t stay = run->stays[came_at];
        if (stay.back_at == 0)
            continue;
        const double gap = MAX(1.5 * (stay.back_at - stay.left_at) - 0.5,
                               (double)(stay.left_at - came_at) / MOST_HITS_A_STAY);
        for (uint32_t i = 1; stay.back_at - i * gap >= came_at + 2; i++)
            PUSH(hits, (uint64_t)(stay.back_at - i * gap) << 32 | came_at);
    }
    SORT(hits, rising);
    for (size_t now = 0, i = 0; now < run->count; now++) {
        for (; i < hits.count && hits.items[i] >> 32 == now; i++)
            PUSH(*entries, run->misses[(uint32_t)hits.items[i]]);
        PUSH(*entries, run->misses[now]);
    }
    free(hits.items);
}

/* Other policies act on what a log does not show, so plain FIFO stands in for them. */
static plan_t replayable(const plan_t *plan)
{
    const uint32_t size_bytes = plan->layout.buffer_bytes;
    const plan_layout_t fifo = {
        .buffer_bytes = size_bytes, .policy = PLAN_POLICY_FIFO, .region_bytes = {size_bytes}};
    return (plan_t){plan->layout.policy == PLAN_POLICY_FIFO ? plan->layout : fifo,
                    plan->blueprints};
}

u32s_t hits_fill_in(const misses_t *log, const image_t *image, const plan_file_t *served)
{
    plan_t plans[PLAN_MAX_SIZES];
    buffer_t *buffers = NEW(buffer_t, served->plans.count);
    for (size_t i = 0; i < served->plans.count; i++) {
        plans[i] = replayable(&served->plans.items[i]);
        buffer_open(&buffers[i], image, &plans[i], true);
    }
    u32s_t entries = {0};
    run_t run = {.stays = NEW(stay_t, log->units.count),
                 .latest = NEW(uint32_t, image->units.count)};
    for (uint32_t i = 0, start = 0; i < log->run_ends.count; start = log->run_ends.items[i++]) {
        run.misses = log->units.items + start;
        run.count = log->run_ends.items[i] - start;
        /* A log does not say which size a client had. It is the largest that explains the run. */
        for (size_t size = served->plans.count; size-- > 0;)
            if (find_stays(&run, &buffers[size]) <= run.count / CONFLICT_PARTS)
                break;
        add_entries(&run, &entries);
    }
    for (size_t i = 0; i < served->plans.count; i++)
        buffer_close(&buffers[i]);
    free(buffers);
    free(run.stays);
    free(run.latest);
    return entries;
}
