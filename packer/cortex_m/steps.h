/* The steps of packing firmware that are a Cortex-M's own, in their order. */
#ifndef PACKER_CORTEX_M_STEPS_H
#define PACKER_CORTEX_M_STEPS_H

#include "formats/image/thumb_features.h"
#include "packer/firmware/firmware.h"

enum { CORTEX_M_RESET_VECTOR = 1 };

/* gates.c */
void cortex_m_set_up_gates(firmware_t *firmware);

/* thunks.c */
void cortex_m_add_residents(firmware_t *firmware);

/* vectors.c */
void cortex_m_redirect_vectors(firmware_t *firmware);

static inline bool cortex_m_has(const firmware_t *firmware, uint32_t feature)
{
    return firmware->image->firmware->features & feature;
}

/* The firmware's table, in the file that is being made. */
static inline uint8_t *cortex_m_vectors(const firmware_t *firmware)
{
    const image_firmware_t *facts = firmware->image->firmware;
    uint8_t *table = firmware_in_file(firmware, facts->vectors, 4 * (CORTEX_M_RESET_VECTOR + 1));
    for (uint32_t i = 0; i < facts->vector_count; i++) /* it may go on in the next section */
        firmware_require(firmware, firmware_in_file(firmware, facts->vectors + 4 * i, 4) ==
                                       table + 4 * (size_t)i);
    return table;
}

#endif
