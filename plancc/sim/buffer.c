/* Stands in for the runtime's core: it keeps where each unit is, and counts what the policy does.
 */
#include "plancc/sim/buffer.h"

#include <string.h>

static uint32_t evict(void *context, uint32_t at)
{
    buffer_t *buffer = context;
    const uint32_t unit = buffer->unit_at[at];
    buffer->loaded[unit] = 0;
    buffer->counts.evictions++;
    if (buffer->links)
        PUSH(buffer->evicted, unit);
    return buffer->image->units.items[unit].code_bytes;
}

static void move(void *context, uint32_t from, uint32_t to, uint32_t size_bytes)
{
    buffer_t *buffer = context;
    const uint32_t unit = buffer->unit_at[from];
    buffer->unit_at[to] = unit;
    buffer->place_of[unit] = to;
    buffer->counts.switches++;
    buffer->counts.bytes_moved += size_bytes;
}

void buffer_open(buffer_t *buffer, const image_t *image, const plan_t *plan, bool count_links)
{
    *buffer = (buffer_t){.image = image,
                         .blueprints = plan->blueprints,
                         .policy = {.layout = &plan->layout,
                                    .evict = evict,
                                    .context = buffer,
                                    .table = NEW(uint8_t, plan->layout.table_bytes),
                                    .move = move},
                         .loaded = NEW(uint8_t, image->units.count),
                         .unit_at = NEW(uint32_t, plan->layout.buffer_bytes),
                         .current = FRAGRT_NOWHERE};
    fragrt_policy_reset(&buffer->policy);
    if (buffer->policy.recall) {
        buffer->policy.buffer = NEW(uint8_t, plan->layout.buffer_bytes);
        buffer->policy.copy_of = NEW(uint32_t, image->units.count);
    }
    if (count_links && !buffer->policy.hit)
        buffer->links = links_new(image->units.count);
    if (count_links || buffer->policy.hit || buffer->policy.recall)
        buffer->place_of = NEW(uint32_t, image->units.count);
}

void buffer_close(buffer_t *buffer)
{
    if (buffer->links)
        links_free(buffer->links);
    free(buffer->policy.table);
    free(buffer->policy.buffer);
    free(buffer->policy.copy_of);
    free(buffer->loaded);
    free(buffer->unit_at);
    free(buffer->place_of);
    free(buffer->evicted.items);
}

void buffer_empty(buffer_t *buffer)
{
    memset(buffer->loaded, 0, buffer->image->units.count);
    if (buffer->policy.copy_of)
        memset(buffer->policy.copy_of, 0, buffer->image->units.count * sizeof(uint32_t));
    fragrt_policy_reset(&buffer->policy);
    buffer->current = FRAGRT_NOWHERE;
    if (buffer->links) {
        links_free(buffer->links);
        buffer->links = links_new(buffer->image->units.count);
    }
}

/* Returns whether the store was asked. */
static bool bring_in(buffer_t *buffer, uint32_t unit)
{
    fragrt_policy_t *policy = &buffer->policy;
    policy->unit = unit;
    policy->stored_bytes = buffer->image->units.items[unit].stored_bytes;
    const uint32_t at = policy->recall ? policy->recall(policy, unit) : FRAGRT_NOWHERE;
    if (at == FRAGRT_NOWHERE) {
        buffer->place_of[unit] = buffer_load(buffer, unit);
        return true;
    }
    buffer->unit_at[at] = unit;
    buffer->loaded[unit] = 1;
    buffer->place_of[unit] = at;
    buffer->counts.switches++;
    buffer->counts.recalls++;
    buffer->counts.bytes_expanded += policy->code_bytes;
    return false;
}

/* The link to a unit that was just loaded is made in the miss's own switch. */
static void count_links(buffer_t *buffer, uint32_t unit, bool was_loaded)
{
    if (buffer->evicted.count > 0) {
        buffer->counts.eviction_rounds++;
        buffer->counts.unlinks += links_evict(buffer->links, &buffer->evicted);
        buffer->evicted.count = 0;
    }
    if (buffer->current != FRAGRT_NOWHERE && buffer->loaded[buffer->current])
        buffer->counts.links += links_take(buffer->links, buffer->current, unit) && was_loaded;
}

bool buffer_enter(buffer_t *buffer, uint32_t unit)
{
    const bool was_loaded = buffer->loaded[unit];
    bool missed = false;
    if (!was_loaded) {
        missed = bring_in(buffer, unit);
    } else if (buffer->policy.hit) {
        buffer->policy.hit(&buffer->policy, buffer->place_of[unit]);
        buffer->counts.switches++;
    }
    if (buffer->links)
        count_links(buffer, unit, was_loaded);
    buffer->current = unit;
    return missed;
}
