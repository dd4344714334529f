/* What the packer tells the runtime of a squeezed firmware, and where it puts things. The first
 * part is also read by the assembler.
 *
 *   flash:  the hooks' stubs; the banks' thunks; the code; this structure; the table of units
 *   RAM:    the state; the chains; a byte for each granule; the buffer; two places to read into
 *   store:  for each unit, its check and then its code
 *
 * RAM that is all zeros is a runtime that has loaded nothing. */
#ifndef RUNTIME_SQUEEZED_SETUP_H
#define RUNTIME_SQUEEZED_SETUP_H

#define SQUEEZED_OFFSET_BITS 9
#define SQUEEZED_GRANULE_BITS 4

/* Offsets in the state and in a unit's header. */
#define STATE_EVICTIONS 8
#define STATE_BUFFER_BYTES 16
#define STATE_CHAIN_MASK 48
#define STATE_BYTES 60
#define HEADER_KEY 4

#ifndef __ASSEMBLER__
#include "runtime/firmware/setup.h"

/* A unit in the buffer starts with this. Its key is its name once it may run. */
typedef struct {
    uint32_t next, key;
} squeezed_header_t;

/* The units with the same low bits in their numbers, oldest first. */
typedef struct {
    uint32_t first, last;
} squeezed_chain_t;

typedef struct {
    uint32_t misses, bytes_loaded, evictions, lookups, buffer_bytes; /* a fragrt_stats_t */
    uint32_t head, tail, top;  /* the newest unit's end; the oldest's start; the last lap's end */
    uint32_t cleared;          /* chains that are known to be empty, before the first load */
    uint32_t is_reading;       /* fragrt_read is running */
    uint32_t claim, claimants; /* of the first place to read into; see staging.h */
    uint32_t chain_mask;       /* of a chain's offset; 0 until all are cleared */
    uint32_t watched[2];       /* by a debugger; see runtime/firmware/watch.h */
} squeezed_state_t;

_Static_assert(offsetof(squeezed_state_t, evictions) == STATE_EVICTIONS &&
                   offsetof(squeezed_state_t, buffer_bytes) == STATE_BUFFER_BYTES &&
                   offsetof(squeezed_state_t, chain_mask) == STATE_CHAIN_MASK &&
                   sizeof(squeezed_state_t) == STATE_BYTES &&
                   offsetof(squeezed_header_t, key) == HEADER_KEY,
               "the gates know where they are");

/* The table of units has the low 16 bits of each one's start in the store, in words, and then the
 * end of the last. For each bank of units it has the first one's whole start. */
enum { SQUEEZED_BANK_BITS = 8 };

/* So that a driver may invalidate the cache lines that it reads into. */
enum { SQUEEZED_LINE_BYTES = 32 };

/* Addresses of functions have the code bit, and are 0 if there is none. */
typedef struct {
    uint32_t buffer, buffer_bytes, granules, chain_count;
    uint32_t unit_count, starts, bank_starts;
    uint32_t store, seed;
    uint32_t read, read_blocking, error;
    uint32_t forbidding;             /* the firmware's count of calls that forbid misses, or 0 */
    uint32_t staging, staging_bytes; /* the first place to read into, and the size of each */
    uint32_t stack_top, ram_end;     /* where a search of the handlers' stack may stop */
} squeezed_setup_t;

/* A fragrt_preload_t of runtime/include/fragrt.h, as the packer fills it in. */
enum { SQUEEZED_PRELOAD_UNITS = 15 };
typedef struct {
    uint32_t function, load;
    uint16_t count, units[SQUEEZED_PRELOAD_UNITS];
} squeezed_preload_t;
#endif

#endif
