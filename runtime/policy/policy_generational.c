/* Three rings. A unit starts in the nursery, and moves to probation when the nursery needs its
 * room. When probation does, it moves to the persistent ring if it was entered `threshold` times
 * there, and leaves otherwise. From the persistent ring units just leave.
 *
 * A unit too large for probation is judged by its entries in the nursery. One too large for the
 * nursery takes room from the other rings, and is never promoted. */
#include "runtime/policy/divide.h"
#include "runtime/policy/loaded.h"

enum { NURSERY, PROBATION, PERSISTENT, GENERATIONS };

static void hit(fragrt_policy_t *policy, uint32_t at)
{
    loaded_unit_t *row = loaded_enter(policy->table, at);
    if (row && row->weight < UINT32_MAX)
        row->weight++;
}

void FRAGRT_POLICY(generational, reset)(fragrt_policy_t *policy)
{
    const plan_layout_t *layout = policy->layout;
    loaded_reset_moving(policy);
    policy->hit = hit;
    uint32_t at = 0;
    uint32_t percent = 0;
    for (int i = 0; i < GENERATIONS; i++) {
        fragrt_ring_t *ring = &policy->rings[i];
        percent += i == PERSISTENT ? 100 : layout->parameters[GENERATIONAL_NURSERY + i];
        ring->start = ring->head = at;
        ring->end = at = fragrt_percent(layout->buffer_bytes, percent);
    }
}

static bool fits(const fragrt_ring_t *ring, uint32_t size_bytes)
{
    return size_bytes <= ring->end - ring->start;
}

/* Where a unit goes when it must leave its generation; GENERATIONS if it leaves the buffer. */
static int next_generation(const fragrt_policy_t *policy, const loaded_unit_t *row, int generation)
{
    const fragrt_ring_t *rings = policy->rings;
    if (generation == PERSISTENT || row->at < rings[generation].start ||
        row->at + row->size_bytes > rings[generation].end)
        return GENERATIONS;
    if (generation == NURSERY && fits(&rings[PROBATION], row->size_bytes))
        return PROBATION;
    const bool is_hot = row->weight >= policy->layout->parameters[GENERATIONAL_THRESHOLD];
    return is_hot && fits(&rings[PERSISTENT], row->size_bytes) ? PERSISTENT : GENERATIONS;
}

/* NOLINTBEGIN(misc-no-recursion): each call is for an older generation, so there are three at most
 */
static uint32_t take(fragrt_policy_t *policy, int generation, uint32_t size_bytes);

static void clear(fragrt_policy_t *policy, int generation, uint32_t start, uint32_t end)
{
    const loaded_t *table = policy->table;
    while (start < end) {
        const uint32_t index = loaded_find(table, start);
        const loaded_unit_t *row = &table->rows[index];
        if (index == table->count || row->at >= end)
            return;
        const int next = next_generation(policy, row, generation);
        if (next == GENERATIONS) {
            loaded_evict(policy, index);
        } else {
            const uint32_t to = take(policy, next, row->size_bytes);
            loaded_move(policy, loaded_find(table, start), to)->weight = 0;
        }
    }
}

static uint32_t take(fragrt_policy_t *policy, int generation, uint32_t size_bytes)
{
    fragrt_ring_t *ring = &policy->rings[generation];
    if (size_bytes > ring->end - ring->head) {
        clear(policy, generation, ring->head, ring->end);
        ring->head = ring->start;
    }
    const uint32_t at = ring->head;
    ring->head = fits(ring, size_bytes) ? at + size_bytes : ring->end;
    clear(policy, generation, at, ring->head);
    return at;
}
/* NOLINTEND(misc-no-recursion) */

uint32_t FRAGRT_POLICY(generational, place)(fragrt_policy_t *policy, uint32_t size_bytes,
                                            uint32_t blueprint)
{
    (void)blueprint;
    return loaded_add(policy, take(policy, NURSERY, size_bytes), size_bytes)->at;
}
