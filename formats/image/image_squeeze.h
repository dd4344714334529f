/* The part of an image that was made for a flash budget: the flash, cut into stretches that close
 * up once the paged code is gone, and the places in them and in the units that hold an address.
 * Addresses here are absolute, and those of the original firmware. */
#ifndef FORMATS_IMAGE_IMAGE_SQUEEZE_H
#define FORMATS_IMAGE_IMAGE_SQUEEZE_H

#include "formats/image/image.h"

typedef enum {
    SQUEEZE_KEPT,     /* the firmware's own bytes */
    SQUEEZE_SKELETON, /* what is left of paged code: a stub, a table, or nothing */
    SQUEEZE_GAP,      /* between two sections, or a section with no bytes */
    SQUEEZE_RUNTIME,  /* where the runtime is put in; it had no bytes */
    SQUEEZE_STRETCH_KINDS
} squeeze_stretch_kind_t;

/* Its new address leaves `remainder` when divided by `alignment`. An alignment of 0 fixes it where
 * it was. */
typedef struct {
    uint32_t kind;
    uint32_t address, old_bytes; /* where it was loaded */
    uint32_t start, new_bytes;   /* a skeleton's are at `start` in `skeletons` */
    uint32_t alignment, remainder;
    uint32_t section; /* its index in the ELF file, or 0 between two */
} squeeze_stretch_t;

typedef enum {
    TARGET_FIXED, /* a number */
    TARGET_MOVED, /* the new address of a byte of flash */
    TARGET_NAME,  /* the name of the paged code that was at an address */
    TARGET_BANK,  /* the runtime's thunk for the stubs of that code */
    TARGET_GATE,  /* one of the runtime's gates, by the ISA's number for it */
    TARGET_HOOK,  /* the runtime's stub for a handler, by its index in `handlers` */
    TARGET_RESET, /* the reset handler at an address, or the runtime's stub before it */
    TARGET_KINDS
} squeeze_target_kind_t;

#define SQUEEZE_NO_ANCHOR UINT32_MAX

/* A place gets the target plus the addend, less the anchor's new address, in the encoding that the
 * ISA calls `kind`. */
typedef struct {
    uint32_t owner, offset; /* in a stretch or in a unit */
    uint32_t kind;
    uint32_t target_kind, target;
    uint32_t addend, anchor;
} squeeze_fixup_t;

typedef VECTOR(squeeze_fixup_t) squeeze_fixups_t;

/* What is known of the code that stays. */
enum {
    SQUEEZE_DRIVER_USES_FLOATS = 1 << 0,
    SQUEEZE_HOOKS_INTERRUPTS = 1 << 1, /* and not only faults */
    SQUEEZE_TRAPS_BY_FAULT = 1 << 2,   /* the handler of system calls is not known */
    SQUEEZE_PRELOADS = 1 << 3,         /* it uses fragrt_preload */
    SQUEEZE_ALL_FACTS = (1 << 4) - 1
};

/* The optional parts of the runtime, which the budget has room for. */
enum {
    SQUEEZE_EXTRA_SLOTS = 1 << 0,
    SQUEEZE_EXTRA_KEY = 1 << 1,
    SQUEEZE_EXTRA_LOG = 1 << 2,
    SQUEEZE_EXTRA_SELF_TEST = 1 << 3,
    SQUEEZE_EXTRA_COMPRESSED = 1 << 4,
    SQUEEZE_EXTRA_INNER = 1 << 5, /* the compressed store is in the flash, as part of the runtime */
    SQUEEZE_ALL_EXTRAS = (1 << 6) - 1
};

/* A kept block that a profile or a log showed to run, with the heat that it was planned for. A log
 * of this image cannot show that again. */
typedef struct {
    uint32_t address, loads, runs;
} squeeze_busy_t;

/* Compilers add to the names of fragrt_preload's records. */
#define SQUEEZE_PRELOAD_NAME "fragrt_preloaded"

/* The reason that an image gives for code that could have been paged. */
#define SQUEEZE_BY_CHOICE "it is faster in flash"

/* A name has room for this many units, of this size. */
enum { SQUEEZE_MAX_UNITS = 1 << 15, SQUEEZE_OFFSET_BITS = 9 };
enum { SQUEEZE_MAX_UNIT_BYTES = 1 << SQUEEZE_OFFSET_BITS, SQUEEZE_MIN_UNIT_BYTES = 16 };

/* The store has a unit's check in place of its record. */
enum { SQUEEZE_CHECK_BYTES = 4 };

struct image_squeeze {
    uint32_t facts;
    uint32_t budget_bytes;
    uint32_t ram_address, ram_bytes; /* of the firmware's array for the runtime, if it has one */
    uint32_t extras;
    uint32_t inner_bytes; /* the room for an inner store */
    u32s_t stored_bytes;  /* if compressed: of each unit with its check, as plancc found it */
    uint32_t flash_count;
    /* First those of the flash, rising and with nothing between them. Then the sections that are
     * loaded elsewhere, which stay whole and where they are. */
    VECTOR(squeeze_stretch_t) stretches;
    bytes_t skeletons;
    squeeze_fixups_t fixups, unit_fixups;
    squeeze_fixups_t symbol_fixups; /* of those that the link script computed, by rising index */
    VECTOR(squeeze_busy_t) busy;    /* only if the firmware keeps a log */
    u32s_t handlers;                /* that are entered through the runtime, as pointers */
};

static inline bool image_is_squeezed_with(const image_t *image, uint32_t extra)
{
    return image->squeeze && (image->squeeze->extras & extra);
}

/* A unit in the store, unless a squeezed firmware's is compressed. */
static inline uint32_t image_loaded_bytes(const image_t *image, size_t unit)
{
    const image_unit_t *row = &image->units.items[unit];
    if (!image->squeeze || row->stored_bytes != row->code_bytes)
        return row->stored_bytes;
    return row->stored_bytes - (uint32_t)IMAGE_WIDE_RECORD_BYTES + SQUEEZE_CHECK_BYTES;
}

/* What a miss on a unit takes from any store, and what a decoder then writes. */
static inline uint32_t image_fetched_bytes(const image_t *image, size_t unit)
{
    return image->squeeze && image->squeeze->stored_bytes.count > 0
               ? image->squeeze->stored_bytes.items[unit]
               : image_loaded_bytes(image, unit);
}

static inline uint32_t image_decoded_bytes(const image_t *image, size_t unit)
{
    return image_fetched_bytes(image, unit) < image_loaded_bytes(image, unit)
               ? image_loaded_bytes(image, unit) - SQUEEZE_CHECK_BYTES
               : image_expanded_bytes(&image->units.items[unit]);
}

void image_squeeze_free(image_squeeze_t *squeeze);

#endif
