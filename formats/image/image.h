/* An image: all units of one program, and what the packer must know to take them out of it.
 * image_layout.h explains tokens and records; docs/formats.md has the bytes. */
#ifndef FORMATS_IMAGE_IMAGE_H
#define FORMATS_IMAGE_IMAGE_H

#include <stdbool.h>

#include "common/memory.h"
#include "formats/base/container.h"
#include "formats/base/sha256.h"
#include "formats/image/codec.h"
#include "formats/image/fold.h"
#include "formats/image/image_layout.h"

enum {
    IMAGE_MAX_UNITS = 1 << 24,
    IMAGE_MAX_UNIT_BYTES = 1 << 14, /* in the buffer */
    IMAGE_MAX_TEXT_BYTES = 1 << 28
};

typedef enum { UNITS_GROUPED, UNITS_FRAGMENT, UNITS_FUNCTION, UNITS_KIND_COUNT } image_units_t;
extern const char *const image_units_names[UNITS_KIND_COUNT];

typedef struct {
    uint32_t start; /* in the payload */
    uint16_t stored_bytes, code_bytes;
    uint32_t function, file; /* offsets into `names`, of the unit's first piece; 0 if unknown */
    uint32_t line;
    bool is_folded;
} image_unit_t;

/* A stretch of the program's code, and where it is in a unit. */
typedef struct {
    uint32_t address, unit;
    uint16_t offset;
    uint8_t size_bytes, body_bytes, flags;
} image_piece_t;

/* Bytes of the text that stay where they are. */
typedef struct {
    uint32_t address, size_bytes;
    uint32_t function, reason; /* offsets into `names` */
} image_resident_t;

/* A place where code that is not paged may enter paged code. x86_gates.h has the kinds. */
typedef struct {
    uint32_t address;
    uint32_t hop; /* where the long branch goes: at `address`, or nearby if that has no room */
    uint32_t kind;
} image_door_t;

/* The tagged parts, each with a header of its own. Firmware has them from version 3 on. */
enum { IMAGE_FIRST_VERSION_WITH_PARTS = 3 };
typedef struct image_firmware image_firmware_t;
typedef struct image_remains image_remains_t;
typedef struct image_squeeze image_squeeze_t;

typedef struct {
    uint32_t version;
    format_isa_t isa;
    image_units_t kind;
    image_shape_t shape; /* unit_count equals units.count */
    uint64_t base;
    uint32_t text_bytes;   /* from the base to the end of the program's code */
    uint64_t gate_address; /* where the units expect the runtime's gates */
    uint8_t program_hash[SHA256_BYTES];
    VECTOR(image_unit_t) units;
    VECTOR(image_piece_t) pieces;
    VECTOR(image_resident_t) residents; /* by address */
    VECTOR(image_door_t) doors;         /* by address */
    bytes_t names;                      /* strings that end in 0; the first is empty */
    bytes_t tables;  /* of codec.h or fold.h; empty unless units are compressed or folded */
    bytes_t payload; /* as it is stored */
    image_firmware_t *firmware; /* NULL, like each part, if the image lacks it */
    image_remains_t *remains;
    image_squeeze_t *squeeze;
    uint8_t hash[SHA256_BYTES]; /* of the file; set by image_read and image_encode */
} image_t;

/* Checks the whole file, or stops with one error. */
image_t *image_read(const char *path);

/* Returns the file's bytes. */
bytes_t image_encode(image_t *image);

void image_free(image_t *image);

/* Append the two tables that the runtime reads, as they are in the file. */
void image_encode_units(const image_t *image, bytes_t *out);
void image_encode_pieces(const image_t *image, bytes_t *out);

/* Compresses the units of an image that has no tables yet. `loads`, unless it is NULL, says how
 * often each is likely to be loaded. The effort is from 0 to 9. */
void image_compress(image_t *image, const double *loads, int effort);

/* Folds the units of an image that has no tables yet, and is of Thumb firmware's whole text. */
void image_fold(image_t *image);

static inline bool image_is_folded(const image_t *image)
{
    return image->tables.count > 0 && image->tables.items[0] == FOLD_MARK;
}

static inline bool image_is_compressed(const image_t *image)
{
    return image->tables.count > 0 && !image_is_folded(image);
}

/* Sets `plain` to a unit's code and relocations, whether it is compressed or not. */
void image_plain_unit(const image_t *image, uint32_t unit, bytes_t *plain);

/* Appends the relocation bytes that lead from the place `from` to the place `to`. */
void image_append_relocation(bytes_t *out, uint32_t from, uint32_t to);

/* How many records a unit has, its own among them. */
uint32_t image_record_count(const image_t *image, uint32_t unit);

/* The bytes that the decoder writes when the unit is loaded. */
static inline uint32_t image_expanded_bytes(const image_unit_t *unit)
{
    return !unit->is_folded && codec_is_compressed(unit->stored_bytes, unit->code_bytes)
               ? unit->code_bytes
               : 0;
}

/* Of firmware only. */
static inline image_end_t image_piece_end(const image_piece_t *piece)
{
    return (image_end_t)(piece->flags >> IMAGE_PIECE_END_SHIFT);
}

/* The keys of records. */
static inline uint64_t image_unit_key(const image_t *image, uint32_t unit)
{
    return image->shape.value_bits == IMAGE_WIDE_VALUE_BITS ? IMAGE_WIDE_UNIT_KEY + 2 * unit : unit;
}

static inline uint64_t image_entry_key(const image_t *image, uint32_t address)
{
    const bool wide = image->shape.value_bits == IMAGE_WIDE_VALUE_BITS;
    return (wide ? image->base + format_isa_code_bit(image->isa) : image->shape.unit_count) +
           address;
}

static inline const char *image_name(const image_t *image, uint32_t offset)
{
    return (const char *)image->names.items + offset;
}

#endif
