/* Compressed units, as the runtime and the host tools both expand them. Freestanding.
 * docs/formats.md has the bits.
 *
 * A unit is a string of symbols. The image's tables are a machine whose states each have a prefix
 * code; a code word gives a symbol and the next state. */
#ifndef FORMATS_IMAGE_CODEC_H
#define FORMATS_IMAGE_CODEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The tables start with these bytes. */
enum {
    CODEC_KEY_BITS = 0,    /* of an address that is written in full */
    CODEC_SLOPE = 1,       /* 1 if a field is written with its own offset added, else 0 */
    CODEC_FIELD_COUNT = 2, /* common fields, 4 bytes each, which follow the directory */
    CODEC_STATE_COUNT = 3,
    CODEC_RECORD_BYTES = 4, /* these two as in the image's shape */
    CODEC_VALUE_BITS = 5,
    CODEC_UNIT_KEY_STEP = 6, /* u16: from one unit's key to the next */
    CODEC_UNIT_KEY = 8,      /* u32: of unit 0 */
    CODEC_ENTRY_KEY = 12,    /* u32: of address 0 */
    CODEC_DIRECTORY = 16     /* u16 for each state: where in the tables it starts */
};

enum { CODEC_SHORTEST_COPY = 3, CODEC_COPY_LENGTHS = 16, CODEC_MAX_FIELDS = 32 };

/* The symbols below 256 are bytes. */
enum {
    CODEC_ESCAPE = 256, /* only changes the state */
    CODEC_FAR_ENTRY,    /* a record in the unit's chain; its address follows */
    CODEC_NEAR_ENTRY,   /* the same; a byte follows, to correct a guess at its address */
    CODEC_NEAR_OPERAND, /* likewise, for a record that is in no chain */
    CODEC_COPY,         /* one for each length; the offset of the bytes to repeat follows */
    CODEC_FIELD = CODEC_COPY + CODEC_COPY_LENGTHS, /* a place to patch; its four bytes follow */
    CODEC_COMMON_FIELD,                            /* one for each that the tables hold */
    CODEC_SYMBOLS = CODEC_COMMON_FIELD + CODEC_MAX_FIELDS
};

enum {
    CODEC_SYMBOL_BITS = 9, /* a state's entry is `next state << CODEC_SYMBOL_BITS | symbol` */
    CODEC_MAX_STATES = 128,
    CODEC_MAX_TABLE_BYTES = 4096,
    CODEC_FIELD_BYTES = 4,
    CODEC_NEAR_BIAS = 128,
    CODEC_SPARE_BYTES = 16 /* how many of the last stored bytes wait on the stack */
};

typedef struct {
    const uint8_t *tables;
    void (*relocate)(void *context, const uint8_t *code, uint8_t *place);
    void *context;
} codec_t;

static inline bool codec_is_compressed(uint32_t stored_bytes, uint32_t code_bytes)
{
    return stored_bytes < code_bytes;
}

/* Turns a compressed unit's stored bytes at `code` into its code, in place. Whatever those bytes
 * are, it touches only `code_bytes` there. Returns whether they were well formed; the caller tests
 * their check value first. The tables must be valid. */
bool codec_expand(const codec_t *codec, uint32_t unit, uint8_t *code, uint32_t stored_bytes,
                  uint32_t code_bytes);

#endif
