/* A device image on its way out: the stretches of memory that it fills, and the files that hold
 * them. */
#ifndef PACKER_DEVICE_H
#define PACKER_DEVICE_H

#include "partitioner/elf/binary.h"

typedef enum {
    STRETCH_ORIGINAL, /* a section of the firmware, which keeps its header */
    STRETCH_FLASH,
    STRETCH_STORE,
    STRETCH_FAR_STORE, /* its address means something only to fragrt_read */
    STRETCH_RAM        /* it has no bytes */
} stretch_kind_t;

typedef struct {
    const char *name;
    stretch_kind_t kind;
    uint32_t address, load_address, size_bytes;
    const uint8_t *bytes;
    bool is_code;
} stretch_t;

typedef struct {
    const char *name;
    uint32_t address, size_bytes;
    uint8_t type;
} device_symbol_t;

typedef struct {
    const binary_t *binary;
    bytes_t file; /* the firmware's, patched, and without its paged code */
    VECTOR(stretch_t) stretches;
    VECTOR(device_symbol_t) symbols; /* to add */
    uint32_t entry;
    uint32_t flash_start, flash_end; /* what lies between is internal flash */
} device_t;

/* Each stages its files. */
void device_write_elf(const device_t *device, const char *path);
void device_write_raw(const device_t *device, const char *flash_path, const char *store_path);
void device_write_hex(const device_t *device, const char *flash_path, const char *store_path);

static inline bool stretch_is_store(const stretch_t *stretch)
{
    return stretch->kind == STRETCH_STORE || stretch->kind == STRETCH_FAR_STORE;
}

#endif
