/* A squeezed firmware while it is being packed, and what its target must say. The image has every
 * place that holds an address, so packing only lays out and links. */
#ifndef PACKER_SQUEEZED_SQUEEZED_H
#define PACKER_SQUEEZED_SQUEEZED_H

#include "formats/image/image_closing.h"
#include "formats/image/image_firmware.h"
#include "formats/image/store_layout.h"
#include "packer/firmware/device.h"
#include "packer/firmware/linker.h"
#include "packer/job/pack.h"
#include "partitioner/compress/squeeze_compress.h"
#include "runtime/squeezed/setup.h"

typedef struct squeezed squeezed_t;

typedef struct {
    const char *(*processor)(uint32_t features);
    const char *(*family)(uint32_t features);
    linker_relocate_t *relocate;
    const char *code_symbol; /* the mapping symbol that starts code */
    uint32_t name_base;
    uint32_t hook_bytes, bank_bytes; /* of a hook's stub, and of a bank's thunk */
    uint32_t ram_bytes;              /* that its hooks need of their own */
    const char *const *gates;        /* the labels that TARGET_GATE numbers, and then NULL */
    uint32_t (*fixup_bytes)(uint32_t kind);
    bool (*fixup_fits)(uint32_t kind, uint32_t value);
    void (*fixup_apply)(uint32_t kind, uint8_t *place, uint32_t value);
    /* Keeps the parts of the runtime that the firmware needs. */
    void (*choose_parts)(const squeezed_t *squeezed);
    /* Once the runtime has its place: defines the rest of its symbols, appends the hooks' stubs and
     * the banks' thunks to `runtime`, and then its code. */
    void (*write_runtime)(squeezed_t *squeezed);
    /* Once flash is final but for this. It also sets the device's stack top. */
    void (*finish)(squeezed_t *squeezed);
    /* Says what memory protection must allow. It may be NULL. */
    void (*print_region)(const squeezed_t *squeezed);
    const audit_port_t *audit; /* without it the output is not checked */
} squeezed_port_t;

/* A loaded section, closed up. */
typedef struct {
    const section_t *original; /* NULL if it has no bytes */
    uint32_t index;            /* in the ELF file */
    uint32_t address, load_address;
    uint32_t size_bytes;
    uint8_t *bytes;
    bool moves; /* its symbols follow the flash */
} closed_t;

struct squeezed {
    const pack_job_t *job;
    const squeezed_port_t *port;
    const image_t *image;
    const image_squeeze_t *part;
    linker_t *linker;
    uint32_t code_bytes, table_bytes; /* of the runtime */
    bytes_t runtime;                  /* all that goes into its stretch */
    closing_t closing;
    VECTOR(closed_t) sections;
    uint32_t *section_of; /* for each of the file's: 1 more than its place in `sections`, or 0 */
    bool has_reset_stub;
    audit_range_t redirected; /* an instruction that now leads to that stub, if any */
    uint32_t ram_address, ram_bytes;
    uint32_t port_ram_address; /* a multiple of 8 */
    squeezed_setup_t setup;
    uint32_t extras_bytes; /* the constants of the optional parts, among the tables */
    store_name_t store_name;
    uint8_t store_key[STORE_KEY_BYTES];
    bytes_t store;
    compressed_t compressed;
    bytes_t plain_store; /* as it was before it was compressed; or empty */
    device_t device;
};

static inline uint32_t squeezed_bank_count(const image_t *image)
{
    return ((uint32_t)image->units.count + (1U << SQUEEZED_BANK_BITS) - 1) >> SQUEEZED_BANK_BITS;
}

static inline uint32_t squeezed_hook_address(const squeezed_t *squeezed, uint32_t hook)
{
    return squeezed->closing.runtime_address + hook * squeezed->port->hook_bytes;
}

static inline uint32_t squeezed_bank_address(const squeezed_t *squeezed, uint32_t bank)
{
    return squeezed_hook_address(squeezed, (uint32_t)squeezed->part->handlers.count) +
           bank * squeezed->port->bank_bytes;
}

static inline uint32_t squeezed_code_address(const squeezed_t *squeezed)
{
    return squeezed_bank_address(squeezed, squeezed_bank_count(squeezed->image));
}

/* The new value of a pointer to code. */
static inline uint32_t squeezed_pointer(const squeezed_t *squeezed, uint32_t pointer)
{
    const uint32_t code_bit = pointer & format_isa_code_bit(squeezed->image->isa);
    return pointer ? closing_address(&squeezed->closing, pointer - code_bit) + code_bit : 0;
}

/* squeezed.c. The first stops with an error that says that the image does not suit the firmware,
 * unless `holds`. The second gives what is now where those bytes of the firmware were, or NULL. */
void squeezed_require(const squeezed_t *squeezed, bool holds);
uint8_t *squeezed_bytes_at(const squeezed_t *squeezed, uint32_t address, uint32_t size_bytes);

/* Appends a table of units to the runtime, for units of these sizes or else of their own. */
void squeezed_append_starts(squeezed_t *squeezed, const uint32_t *size_bytes);

#endif
