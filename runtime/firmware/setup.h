/* What the packer tells the runtime of firmware whose whole text is replaced, and where it puts
 * things.
 *
 *   flash:  switch tables; the runtime, gates first and this structure last; resident code; tables
 *   RAM:    the runtime's variables; the policy's table; the index's chains and node 0; the buffer
 *   store:  a row for each unit; the directory, a word for each halfword of the text; the units */
#ifndef RUNTIME_FIRMWARE_SETUP_H
#define RUNTIME_FIRMWARE_SETUP_H

#include "formats/image/image_layout.h"
#include "formats/plan/plan_layout.h"
#include "runtime/firmware/names.h"

/* Chains and lists of links count halfwords in 16 bits. */
enum { FIRMWARE_MAX_BUFFER_BYTES = 1 << 17 };

/* A way into resident code. Each is in the table at its home or after it, with no empty row in
 * between, and the last row is empty. */
typedef struct {
    uint32_t token, code;
} firmware_entry_t;

static inline uint32_t firmware_entry_home(uint32_t token, uint32_t mask)
{
    return token >> 1 & mask;
}

/* A wide record in the buffer, and the heads of the two lists of links that follow if it is a
 * unit's. The room of a linked exit's token is at `inward` too, if the exit starts at `next`. */
typedef struct {
    uint16_t value, next;
    uint32_t key;
    uint16_t inward, outward;
} firmware_record_t;

/* The first values of the runtime's variables from the vector base on. */
typedef struct {
    uint32_t vectors; /* the firmware's handlers */
    image_shape_t shape;
    uint32_t chain_mask, nodes, buffer, setup;
} firmware_start_t;

/* Addresses of functions have the ISA's code bit, and are 0 if there is none. */
typedef struct {
    firmware_start_t start;
    uint32_t buffer_bytes;
    uint32_t base, text_bytes;
    uint32_t entries, entry_mask;
    uint32_t reset;
    uint32_t own_vectors;      /* for the processor, if the firmware moves its table; else 0 */
    uint32_t read, error;      /* where fragrt_read and fragrt_error are now */
    uint32_t store;            /* the rows */
    uint32_t directory;        /* its address */
    uint32_t seed;             /* from the image's hash, so that another image's store fails */
    uint32_t tables;           /* the decoder's, or 0 */
    uint32_t data, data_bytes; /* from the first data that stays in the text to the last */
    plan_layout_t layout;
} firmware_setup_t;

typedef struct {
    uint32_t start; /* an address in the store */
    uint32_t check;
    uint32_t size_and_blueprint; /* the code's size in 16 bits, the blueprint, and the size if
                                    compressed */
    uint32_t guard;
} firmware_row_t;

enum { FIRMWARE_COMPRESSED_SHIFT = 19 };
_Static_assert(BLUEPRINT_ALL_BITS >> (FIRMWARE_COMPRESSED_SHIFT - 16) == 0, "they share a word");

/* A word of the directory is `(token + seed + address) * SCRAMBLE`, so that damage almost always
 * puts the token out of range. The first token of an address stands for "not code". */
#define FIRMWARE_SCRAMBLE 0x144cbc89U
#define FIRMWARE_UNSCRAMBLE 0x9e3779b9U
_Static_assert((FIRMWARE_SCRAMBLE * FIRMWARE_UNSCRAMBLE) == 1, "they are inverses");

/* Not 0, which a unit of zeros would keep. */
enum { FIRMWARE_FIRST_CHECK = 1 };

/* One step of the check of a unit or a row. It has an inverse, so any damage to one word shows, and
 * the rotation keeps damage to the top bits of two words from cancelling. */
static inline uint32_t firmware_mix(uint32_t check, uint32_t word)
{
    return word ^ (check >> 15 | check << 17);
}

static inline uint32_t firmware_check_word(uint32_t check, uint32_t word)
{
    return firmware_mix(check, word) * FIRMWARE_UNSCRAMBLE;
}

static inline uint32_t firmware_guard(uint32_t seed_plus_unit, uint32_t start, uint32_t check,
                                      uint32_t size_and_blueprint)
{
    return firmware_check_word(
        firmware_check_word(firmware_check_word(seed_plus_unit, start), check), size_and_blueprint);
}

#endif
