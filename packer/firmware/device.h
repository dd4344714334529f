/* A device image on its way out: the stretches of memory that it fills, and the files that hold
 * them. */
#ifndef PACKER_FIRMWARE_DEVICE_H
#define PACKER_FIRMWARE_DEVICE_H

#include "packer/audit/audit.h"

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
    uint32_t original_end;           /* of internal flash, before packing */
    uint32_t stack_top;              /* at reset; 0 if it is not known */
    uint32_t uf2_family;             /* 0 for none */
    audit_claim_t claim;             /* that its ELF file is checked against */
} device_t;

/* With a copy of the binary's file, and nothing else yet. */
device_t device_of(const binary_t *binary);
void device_free(device_t *device);

/* The bytes at an address of the firmware, in `file`; NULL unless they lie in one section. */
uint8_t *device_bytes_at(const device_t *device, uint64_t address, uint64_t size_bytes);

/* Adds a stretch that is loaded where it runs. `bytes` must last until the files are staged. */
void device_add(device_t *device, const char *name, stretch_kind_t kind, uint32_t address,
                size_t size_bytes, const uint8_t *bytes);

/* Keeps a section of the firmware where it was. In the ELF file, code that is not kept has no
 * bytes.
 */
void device_keep(device_t *device, const section_t *section);

/* Appends the name of a symbol that packing adds to a table of strings, and returns its offset. One
 * that the firmware may have too gets a prefix, or a breakpoint on it would stop in the runtime. */
uint32_t device_put_own_name(bytes_t *names, const char *name);

static inline bool stretch_is_store(const stretch_t *stretch)
{
    return stretch->kind == STRETCH_STORE || stretch->kind == STRETCH_FAR_STORE;
}

#endif
