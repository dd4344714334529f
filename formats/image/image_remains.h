/* The part for firmware whose whole text is replaced: what remains of the text in flash, ready to
 * be laid out. Addresses are offsets from the image's base unless they are called absolute. */
#ifndef FORMATS_IMAGE_IMAGE_REMAINS_H
#define FORMATS_IMAGE_IMAGE_REMAINS_H

#include "formats/image/image.h"

/* The reason that an image's list of resident places gives for a moved table. */
#define IMAGE_SWITCH_TABLE "switch table"

typedef struct {
    uint32_t address, size_bytes;
} image_range_t;

/* A way into resident code: the instruction that was at `address` is at `offset` in `code`. */
typedef struct {
    uint32_t address, offset;
} image_entry_t;

/* Code outside the text that leads to `target`, and must lead to `offset` in `thunks` instead. The
 * ISA gives `kind` its meaning. */
typedef struct {
    uint32_t place; /* absolute: of the bytes that hold the target, or the distance to it */
    uint32_t kind, target, offset;
} image_redirection_t;

/* All three kinds of bytes run at any multiple of 4, and their sizes are such multiples. */
struct image_remains {
    VECTOR(image_range_t) sections; /* of the ELF file, which make up the text; rising */
    VECTOR(image_range_t) kept;     /* data in them that stays at its address; rising */
    VECTOR(image_range_t) closed;   /* resident functions that call only their like; rising */
    bytes_t moved_tables;           /* they end at the image's gate address */
    bytes_t code;                   /* resident, as rewritten */
    u32s_t relocations; /* words of `code` that need the address of the runtime's vector base */
    VECTOR(image_entry_t) entries; /* rising */
    bytes_t thunks;
    VECTOR(image_redirection_t) redirections;
    bytes_t targets; /* a bit for each halfword of the text and its end: it may be branched to */
};

/* The way into resident code for an address, or NULL. */
const image_entry_t *image_resident_entry(const image_t *image, uint32_t address);

/* Whether an address is in a function that is resident, with all that it calls. */
bool image_never_misses(const image_t *image, uint32_t address);

static inline size_t image_target_bytes(const image_t *image)
{
    return image->text_bytes / 16 + 1;
}

/* Whether the program may branch by address to the instruction that it had here. */
static inline bool image_is_target(const image_t *image, uint32_t address)
{
    return address <= image->text_bytes &&
           (image->remains->targets.items[address / 16] >> address / 2 % 8 & 1);
}

#endif
