/* What the packer tells the runtime of firmware whose whole text is replaced, and where it puts
 * things.
 *
 *   flash:  switch tables; the runtime, gates first and this structure last; resident code; tables
 *   RAM:    the runtime's variables; the policy's table; memos; the index's chains and node 0;
 *           the buffer
 *   store:  the pages of the directory; the units */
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
    uint32_t own_vectors; /* for the processor, if the firmware moves its table; else 0 */
    uint32_t read, error; /* where fragrt_read and fragrt_error are now */
    uint32_t store;
    uint32_t rows, bands;           /* which say where the units are */
    uint32_t segments, page_starts; /* and which page of the directory has an address */
    uint32_t seed;                  /* from the image's hash, so that another image's store fails */
    uint32_t tables;                /* the decoder's, or 0 */
    uint32_t data, data_bytes;      /* from the first data that stays in the text to the last */
    uint32_t memos, memo_mask;
    uint32_t
        far_link_bytes; /* of the buffer's start, that a port's second kind of link can reach */
    plan_layout_t layout;
} firmware_setup_t;

/* An answer of the directory. It stays true, so a later one only takes its place. */
typedef struct {
    uint32_t key, token; /* the key is the address plus 1 */
} firmware_memo_t;

/* Flash has a row of one word for each unit, and one before those. A row holds the low bits of
 * where the unit's stored bytes end, its words in the buffer less one, and its blueprint. A band is
 * where the first of so many units starts, which gives the high bits. */
enum { FIRMWARE_SIZE_SHIFT = 3, FIRMWARE_END_SHIFT = 13, FIRMWARE_BAND_UNITS = 64 };
#define FIRMWARE_END_RANGE (1U << (32 - FIRMWARE_END_SHIFT))
_Static_assert(BLUEPRINT_ALL_BITS >> FIRMWARE_SIZE_SHIFT == 0, "they share a word");

/* Stored bytes are followed by zeros up to a whole word, and by the word that seals them. A unit
 * that is stored whole has that word in place of its key, and the one after it is unused. */
static inline uint32_t firmware_start_after(uint32_t end)
{
    return (end + 7) & ~3U;
}

/* The directory cuts the text into runs of halfwords that lie in the same order in a unit. A run is
 * half its first token, or 0 if it is no code, times FIRMWARE_RUN_HALFWORDS, plus its length less
 * one. Flash has each page's first halfword within its segment, and each segment's first page. */
enum { FIRMWARE_RUN_HALFWORDS = 64, FIRMWARE_SEGMENT_BYTES = 1 << 17 };

typedef struct {
    uint32_t runs[7];
    uint32_t check;
} firmware_page_t;

/* A check starts from the seed plus the offset in the store, and must come to 0. Its step has an
 * inverse, so any damage to one word shows, and the rotation keeps damage to the top bits of two
 * words from cancelling. */
#define FIRMWARE_CHECK_FACTOR 0x9e3779b9U
#define FIRMWARE_CHECK_INVERSE 0x144cbc89U
_Static_assert((FIRMWARE_CHECK_FACTOR * FIRMWARE_CHECK_INVERSE) == 1, "they are inverses");
enum { FIRMWARE_CHECK_TURN = 15 };

static inline uint32_t firmware_mix(uint32_t check, uint32_t word)
{
    return word ^ (check >> FIRMWARE_CHECK_TURN | check << (32 - FIRMWARE_CHECK_TURN));
}

static inline uint32_t firmware_check_word(uint32_t check, uint32_t word)
{
    return firmware_mix(check, word) * FIRMWARE_CHECK_FACTOR;
}

#endif
