#include "plancc/buffer.h"

#include <string.h>

static uint32_t evict(void *context, uint32_t at)
{
    buffer_t *buffer = context;
    const uint32_t unit = buffer->unit_at[at];
    buffer->resident[unit] = 0;
    buffer->evictions++;
    return buffer->image->units.items[unit].code_bytes;
}

void buffer_open(buffer_t *buffer, const image_t *image, const plan_t *plan)
{
    *buffer = (buffer_t){.image = image,
                         .blueprints = plan->blueprints,
                         .policy = {.layout = &plan->layout, .evict = evict, .context = buffer},
                         .resident = NEW(uint8_t, image->units.count),
                         .unit_at = NEW(uint32_t, plan->layout.buffer_bytes)};
    fragrt_policy_reset(&buffer->policy);
}

void buffer_close(buffer_t *buffer)
{
    free(buffer->resident);
    free(buffer->unit_at);
}

void buffer_empty(buffer_t *buffer)
{
    memset(buffer->resident, 0, buffer->image->units.count);
    fragrt_policy_reset(&buffer->policy);
}
