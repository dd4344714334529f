/* Leads every exception through the runtime.
 *
 * The firmware's accesses to VTOR go to a variable, through which handlers are found. The real VTOR
 * then points at a table of the runtime's, which takes 1 KB with as much alignment if the firmware
 * stores to VTOR. If the firmware never uses VTOR, or only loads it on ARMv6-M, the real one is
 * left alone and the firmware's own table leads to the runtime. A boot loader's hand-over sets the
 * real one. */
#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"
#include "packer/cortex_m/steps.h"

enum { FIRST_RESERVED_VECTOR = 7, LAST_RESERVED_VECTOR = 10, SUM_VECTOR = 7 };
enum { V6_VECTORS = 48, V7_VECTORS = 256, V6_ALIGNMENT = 256, V7_ALIGNMENT = 128 };

/* The firmware's tables stay as they are, and the processor uses one of ours. */
static void add_own_table(firmware_t *firmware, const uint8_t *table, uint32_t gate)
{
    const image_firmware_t *facts = firmware->image->firmware;
    const bool is_wide = cortex_m_has(firmware, THUMB_HAS_WIDE);
    const uint32_t count = !(facts->vector_base_uses & VECTOR_BASE_STORED) ? facts->vector_count
                           : is_wide                                       ? V7_VECTORS
                                                                           : V6_VECTORS;
    uint32_t alignment = is_wide ? V7_ALIGNMENT : V6_ALIGNMENT;
    while (alignment < 4 * count)
        alignment *= 2;
    flash_add(firmware, NULL, -flash_end(firmware) % alignment);
    firmware->setup.start.vectors = facts->vectors;
    firmware->setup.own_vectors = flash_add(firmware, table, 4);
    for (uint32_t i = 1; i < count; i++)
        flash_add(firmware, &gate, sizeof gate);
}

/* The runtime finds handlers in a copy, and so does firmware that loads VTOR. */
static void patch_table(firmware_t *firmware, uint8_t *table, uint32_t gate)
{
    const size_t count = firmware->image->firmware->vector_count;
    firmware->setup.start.vectors = flash_add(firmware, table, 4 * count);
    for (size_t i = CORTEX_M_RESET_VECTOR + 1; i < count; i++)
        if ((le_get32(table + 4 * i) & 1) && le_get32(table + 4 * i) < THUMB_FOREIGN_BIAS &&
            (i < FIRST_RESERVED_VECTOR || i > LAST_RESERVED_VECTOR))
            le_put32(table + 4 * i, gate);
}

/* The boot ROM of an LPC part starts firmware only if this is 0. */
static uint32_t sum_of(const uint8_t *table)
{
    uint32_t sum = 0;
    for (size_t i = 0; i <= SUM_VECTOR; i++)
        sum += le_get32(table + 4 * i);
    return sum;
}

/* An ARMv6-M processor may have no VTOR, and only a store shows that this one has. */
void cortex_m_redirect_vectors(firmware_t *firmware)
{
    const uint32_t uses = firmware->image->firmware->vector_base_uses;
    uint8_t *table = cortex_m_vectors(firmware);
    const uint32_t gate = runtime_label(firmware, "gate_exception") + 1;
    const uint32_t before = flash_end(firmware);
    const bool has_sum = firmware->image->firmware->vector_count > SUM_VECTOR && sum_of(table) == 0;
    if ((uses & VECTOR_BASE_STORED) ||
        ((uses & VECTOR_BASE_LOADED) && cortex_m_has(firmware, THUMB_HAS_VTOR)))
        add_own_table(firmware, table, gate);
    else
        patch_table(firmware, table, gate);
    le_put32(table + (size_t)4 * CORTEX_M_RESET_VECTOR, firmware->device.entry);
    if (has_sum)
        le_put32(table + (size_t)4 * SUM_VECTOR,
                 le_get32(table + (size_t)4 * SUM_VECTOR) - sum_of(table));
    firmware->vector_bytes = flash_end(firmware) - before;
}
