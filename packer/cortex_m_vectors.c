/* Leads every exception through the runtime. */
#include <assert.h>

#include "formats/base/le.h"
#include "packer/cortex_m.h"

enum { RESET_VECTOR = 1, FIRST_RESERVED_VECTOR = 7, LAST_RESERVED_VECTOR = 10 };
enum { V6_VECTORS = 48, V7_VECTORS = 256, V6_ALIGNMENT = 256, V7_ALIGNMENT = 128 };

/* The firmware's tables stay as they are, and the processor uses one of ours. */
static void add_own_table(firmware_t *firmware, const uint8_t *table, uint32_t gate)
{
    const survey_t *survey = firmware->survey;
    const uint32_t count = !survey->stores_vtor    ? survey->vector_count
                           : thumb_is_wide(survey) ? V7_VECTORS
                                                   : V6_VECTORS;
    uint32_t alignment = thumb_is_wide(survey) ? V7_ALIGNMENT : V6_ALIGNMENT;
    while (alignment < 4 * count)
        alignment *= 2;
    add_to_flash(firmware, NULL, -flash_end(firmware) % alignment);
    firmware->setup.start.vectors = survey->vectors;
    firmware->setup.own_vectors = add_to_flash(firmware, table, 4);
    for (uint32_t i = 1; i < count; i++)
        add_to_flash(firmware, &gate, sizeof gate);
}

/* The runtime finds handlers in a copy, and so does firmware that loads VTOR. */
static void patch_table(firmware_t *firmware, uint8_t *table, uint32_t gate)
{
    const size_t count = firmware->survey->vector_count;
    firmware->setup.start.vectors = add_to_flash(firmware, table, 4 * count);
    for (size_t i = RESET_VECTOR + 1; i < count; i++)
        if ((le_get32(table + 4 * i) & 1) &&
            (i < FIRST_RESERVED_VECTOR || i > LAST_RESERVED_VECTOR))
            le_put32(table + 4 * i, gate);
}

/* An ARMv6-M processor may have no VTOR, and only a store shows that this one has. */
void cortex_m_redirect_vectors(firmware_t *firmware)
{
    const survey_t *survey = firmware->survey;
    uint8_t *table = in_file(firmware, survey->vectors);
    assert(table); /* the survey found it in a section */
    const uint32_t gate = label(firmware, "gate_exception") + 1;
    const uint32_t before = flash_end(firmware);
    if (survey->stores_vtor || (survey->loads_vtor && thumb_is_wide(survey)))
        add_own_table(firmware, table, gate);
    else
        patch_table(firmware, table, gate);
    le_put32(table + (size_t)4 * RESET_VECTOR, firmware->device.entry);
    firmware->vector_bytes = flash_end(firmware) - before;
}
