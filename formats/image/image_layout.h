/* The bytes of an image that the runtime reads too. Freestanding. docs/formats.md has all.
 *
 * Addresses in an image are offsets from its base, the lowest address of the program's code.
 *
 * A token names a place to go: `unit << offset_bits | offset` below `unit_count << offset_bits`,
 * and an address above that.
 *
 * A record is `key << value_bits | distance << 1 | more`, and lies just before the code that it
 * names. A unit starts with the record of its own number; the records of its entries, with the keys
 * `unit_count + address`, are chained from there. The last distance reaches the end of the unit. */
#ifndef FORMATS_IMAGE_IMAGE_LAYOUT_H
#define FORMATS_IMAGE_IMAGE_LAYOUT_H

#include <stddef.h>
#include <stdint.h>

/* Field widths, chosen for each image as the smallest that fit. */
typedef struct {
    uint32_t unit_count;
    uint8_t token_bytes, offset_bits;
    uint8_t record_bytes, value_bits;
} image_shape_t;

/* The token that names a place by its address. */
static inline uint32_t image_address_token(const image_shape_t *shape, uint32_t address)
{
    return (shape->unit_count << shape->offset_bits) + address;
}

/* Wide records serve an ISA whose code loads a return address from its record. They have 8 bytes
 * and 32 value bits, of which the top 16 are zero and free for the runtime. An entry's key is its
 * address in the ELF file plus the ISA's code bit, and a unit's is twice its number plus
 * IMAGE_WIDE_UNIT_KEY. */
enum { IMAGE_WIDE_RECORD_BYTES = 8, IMAGE_WIDE_VALUE_BITS = 32 };
#define IMAGE_WIDE_UNIT_KEY 0xe0000000U

/* A row of the unit table. */
enum {
    IMAGE_UNIT_START = 0,  /* u32: in the payload */
    IMAGE_UNIT_STORED = 4, /* u16: code, then relocations; if fewer than the code, compressed */
    IMAGE_UNIT_CODE = 6,   /* u16: bytes that go into the buffer */
    IMAGE_UNIT_CHECK = 8,  /* u32: image_check over the stored bytes */
    IMAGE_UNIT_BYTES = 12
};

/* A row of the piece table, which is sorted by address, the original before its copies. */
enum {
    IMAGE_PIECE_ADDRESS = 0, /* u32 */
    IMAGE_PIECE_UNIT = 4,    /* u24 */
    IMAGE_PIECE_FLAGS = 7,   /* u8 */
    IMAGE_PIECE_OFFSET = 8,  /* u16: in the unit */
    IMAGE_PIECE_SIZE = 10,   /* u8: bytes in the program */
    IMAGE_PIECE_BODY = 11,   /* u8: leading bytes that keep their offsets in the unit */
    IMAGE_PIECE_BYTES = 12
};

enum {
    IMAGE_PIECE_COPY = 1,          /* reached only by direct branches inside its own unit */
    IMAGE_PIECE_BY_ADDRESS = 2,    /* what runs after it is never a copy */
    IMAGE_PIECE_AFTER_PADDING = 4, /* the hole before it holds only no-ops */
    IMAGE_PIECE_ALL_FLAGS = 7,     /* of an image with no parts */
    IMAGE_PIECE_RUNS_ON = 8,       /* the next piece in its unit is one that it leads to directly */
    IMAGE_PIECE_END_SHIFT = 4,     /* the next three bits are an image_end_t */
    IMAGE_PIECE_FIRMWARE_FLAGS = 127
};

/* What a piece's last instruction does. */
typedef enum {
    IMAGE_END_FALL,
    IMAGE_END_JUMP,
    IMAGE_END_BRANCH,
    IMAGE_END_CALL,
    IMAGE_END_CALL_INDIRECT,
    IMAGE_END_JUMP_INDIRECT,
    IMAGE_END_RETURN,
    IMAGE_END_STOP
} image_end_t;

/* A relocation byte is the distance from the previous place to patch; this one only skips. */
enum { IMAGE_RELOCATION_SKIP = 255 };

/* FNV-1a, started from the unit's number so that a swapped unit fails too. */
static inline uint32_t image_check_start(uint32_t unit)
{
    return 2166136261U ^ unit;
}

static inline uint32_t image_check_byte(uint32_t check, uint8_t byte)
{
    return (check ^ byte) * 16777619U;
}

#endif
