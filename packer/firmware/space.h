/* Whether something new has room in a device's memory, beside its stretches and its variables. */
#ifndef PACKER_FIRMWARE_SPACE_H
#define PACKER_FIRMWARE_SPACE_H

#include "packer/firmware/device.h"

bool space_overlaps(uint64_t first, uint64_t first_bytes, uint64_t second, uint64_t second_bytes);

/* The name of what is already at a place, or NULL. */
const char *space_occupant(const device_t *device, uint32_t address, uint32_t size_bytes);

/* Stops with an error if the place that the user gave with `option` is taken, or is the stack. */
void space_require_free(const device_t *device, const char *option, uint32_t address,
                        uint32_t size_bytes);

/* The RAM that the firmware's sections take. */
uint32_t space_variable_bytes(const device_t *device);

/* Warns if flash ends later than it did. */
void space_warn_of_growth(const device_t *device, const char *cure);

/* A store that is not read as memory has addresses of its own. The ELF file loads it only if they
 * are free, and cannot be those of internal flash. */
void space_add_store(device_t *device, uint32_t address, const bytes_t *store, bool is_memory);

#endif
