/* What the packer tells the Cortex-M runtime, and where it puts things.
 *
 *   flash:  switch tables; the runtime, gates first and this structure last; resident code; tables
 *   RAM:    the runtime's variables; the index's slots; the policy's table; one word; the buffer
 *   store:  a row for each unit; the directory, a word for each halfword of the text; the units */
#ifndef RUNTIME_CORTEX_M_SETUP_H
#define RUNTIME_CORTEX_M_SETUP_H

#include "formats/image_layout.h"
#include "formats/plan_layout.h"

/* Destinations that are not addresses lie where no Cortex-M can run code. */
#define CORTEX_M_FOREIGN_BIAS 0xa0000000 /* plus a return address in code that was left alone */
#define CORTEX_M_NAME 0xe8000000         /* plus a token */
#define CORTEX_M_NAMES 0x08000000

/* Chains and rings count halfwords in 16 bits. */
enum { CORTEX_M_MAX_BUFFER_BYTES = 1 << 17 };

/* A way into resident code. The table is sorted by address, which has the Thumb bit. */
typedef struct {
    uint32_t address, code;
} cortex_m_entry_t;

/* Addresses of functions have the Thumb bit, and are 0 if there is none. */
typedef struct {
    uint32_t base, text_bytes;
    image_shape_t shape;
    uint32_t slot_mask, buffer, buffer_bytes;
    uint32_t entries, entry_count;
    uint32_t reset;
    uint32_t vectors;     /* the firmware's handlers */
    uint32_t own_vectors; /* the value for VTOR, if the firmware moves its table; else 0 */
    uint32_t read, error; /* where fragrt_read and fragrt_error are now */
    uint32_t store;       /* the rows */
    uint32_t directory;   /* its address */
    uint32_t seed;        /* from the image's hash, so that another image's store fails */
    uint32_t tables;      /* the decoder's, or 0 */
    plan_layout_t layout;
} cortex_m_setup_t;

typedef struct {
    uint32_t start; /* an address in the store */
    uint32_t check;
    uint32_t size_and_blueprint; /* the code's size in 16 bits, the blueprint, and the size if
                                    compressed */
    uint32_t guard;
} cortex_m_row_t;

enum { CORTEX_M_COMPRESSED_SHIFT = 19 };
_Static_assert(BLUEPRINT_ALL_BITS >> (CORTEX_M_COMPRESSED_SHIFT - 16) == 0, "they share a word");

/* A word of the directory is `(token + seed + address) * SCRAMBLE`, so that damage almost always
 * puts the token out of range. The first token of an address stands for "not code". */
#define CORTEX_M_SCRAMBLE 0x144cbc89U
#define CORTEX_M_UNSCRAMBLE 0x9e3779b9U
_Static_assert((CORTEX_M_SCRAMBLE * CORTEX_M_UNSCRAMBLE) == 1, "they are inverses");

/* Not 0, which a unit of zeros would keep. */
enum { CORTEX_M_FIRST_CHECK = 1 };

/* One step of the check of a unit or a row. It has an inverse, so any damage to one word shows, and
 * the rotation keeps damage to the top bits of two words from cancelling. */
static inline uint32_t cortex_m_check_word(uint32_t check, uint32_t word)
{
    return (word ^ (check >> 15 | check << 17)) * CORTEX_M_UNSCRAMBLE;
}

static inline uint32_t cortex_m_guard(uint32_t seed_plus_unit, uint32_t start, uint32_t check,
                                      uint32_t size_and_blueprint)
{
    return cortex_m_check_word(
        cortex_m_check_word(cortex_m_check_word(seed_plus_unit, start), check), size_and_blueprint);
}

#endif
