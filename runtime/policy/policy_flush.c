/* Fills the buffer from its start, and empties all of it when a unit does not fit. No link outlives
 * a flush, so none is ever undone.
 *
 * With `preempt` it also flushes at a change of phase, which shows as a sharp rise in the rate of
 * loads. Time is cut into windows of `window` changes of unit, so the policy must then see hits,
 * and needs rows to tell one unit from the next. It flushes, once a window at most, when a window
 * has had more than `rise` times the loads of the one before, counting that as at least one. */
#include "runtime/policy/loaded.h"

enum { WINDOW_START, LOADS, ALARM_LOADS }; /* in the table's own words; an alarm of 0 is off */

static void end_window_if_due(fragrt_policy_t *policy)
{
    loaded_t *table = policy->table;
    const uint32_t *parameters = policy->layout->parameters;
    if (table->clock - table->own[WINDOW_START] < parameters[FLUSH_WINDOW])
        return;
    const uint32_t loads = table->own[LOADS];
    table->own[ALARM_LOADS] = (loads > 0 ? loads : 1) * parameters[FLUSH_RISE] + 1;
    table->own[WINDOW_START] = table->clock;
    table->own[LOADS] = 0;
}

static void hit(fragrt_policy_t *policy, uint32_t at)
{
    loaded_enter(policy->table, at);
    end_window_if_due(policy);
}

void FRAGRT_POLICY(flush, reset)(fragrt_policy_t *policy)
{
    policy->rings->head = 0;
    if (policy->layout->parameters[FLUSH_PREEMPT]) {
        loaded_reset(policy, policy->layout->table_bytes);
        policy->hit = hit;
    }
}

static uint32_t place_preempting(fragrt_policy_t *policy, uint32_t size_bytes)
{
    loaded_t *table = policy->table;
    uint32_t *head = &policy->rings->head;
    if (++table->own[LOADS] == table->own[ALARM_LOADS] ||
        size_bytes > policy->layout->buffer_bytes - *head) {
        while (table->count > 0)
            loaded_evict(policy, table->count - 1);
        *head = 0;
    }
    loaded_add(policy, *head, size_bytes);
    end_window_if_due(policy);
    *head += size_bytes;
    return *head - size_bytes;
}

uint32_t FRAGRT_POLICY(flush, place)(fragrt_policy_t *policy, uint32_t size_bytes,
                                     uint32_t blueprint)
{
    (void)blueprint;
    if (policy->hit)
        return place_preempting(policy, size_bytes);
    uint32_t *head = &policy->rings->head;
    if (size_bytes > policy->layout->buffer_bytes - *head) {
        for (uint32_t at = 0; at < *head;)
            at += policy->evict(policy->context, at);
        *head = 0;
    }
    *head += size_bytes;
    return *head - size_bytes;
}
