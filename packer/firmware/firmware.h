/* Firmware whose whole text is replaced, while it is being packed. A target calls the steps of
 * steps.h on it, and its own in between. runtime/firmware/setup.h shows the layout. */
#ifndef PACKER_FIRMWARE_FIRMWARE_H
#define PACKER_FIRMWARE_FIRMWARE_H

#include "formats/image/image_firmware.h"
#include "formats/image/image_remains.h"
#include "packer/firmware/device.h"
#include "packer/firmware/linker.h"
#include "packer/job/pack.h"
#include "runtime/firmware/setup.h"

typedef struct {
    const pack_job_t *job;
    const image_t *image;
    linker_t *runtime;
    linker_sizes_t runtime_sizes;
    firmware_setup_t setup;
    uint32_t flash_start;
    bytes_t flash; /* all that is added, from there on */
    bytes_t store;
    device_t device;
    uint32_t resident_code;                             /* its address */
    uint32_t resident_bytes, entry_bytes, vector_bytes; /* parts of `flash` */
    uint32_t index_bytes;                               /* one more: where the store has what */
    uint32_t directory_bytes;                           /* of `store` */
    uint32_t entry_rows;
    uint32_t ram_bytes, chains, chain_bytes;
} firmware_t;

/* Checks that the image and the request suit the firmware. */
firmware_t firmware_open(const pack_job_t *job);
void firmware_close(firmware_t *firmware);

/* Stops with an error that says that the image does not suit the firmware, unless `holds`. */
void firmware_require(const firmware_t *firmware, bool holds);

/* Bytes of the firmware that its image names, in the file that is being made. */
uint8_t *firmware_in_file(const firmware_t *firmware, uint32_t address, uint32_t size_bytes);

/* Whether a section is part of the text, which is replaced. */
bool firmware_is_text(const firmware_t *firmware, const section_t *section);

/* What is loaded this near to the text is taken to be in the same flash. */
enum { FIRMWARE_FLASH_REACH_BYTES = 1 << 21 };

static inline uint32_t runtime_label(const firmware_t *firmware, const char *name)
{
    return linker_value(firmware->runtime, name);
}

static inline uint32_t flash_end(const firmware_t *firmware)
{
    return firmware->flash_start + (uint32_t)firmware->flash.count;
}

/* Returns the address of the bytes. */
static inline uint32_t flash_add(firmware_t *firmware, const void *bytes, size_t size_bytes)
{
    const uint32_t address = flash_end(firmware);
    bytes_append(&firmware->flash, bytes, size_bytes);
    return address;
}

static inline uint8_t *flash_at(const firmware_t *firmware, uint32_t address)
{
    return firmware->flash.items + (address - firmware->flash_start);
}

#endif
