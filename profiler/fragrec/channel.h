/* How the plugin tells a command what ran: a stream of 32-bit words.
 *
 * The words gather in shared memory and go down a pipe a batch at a time. The command takes the
 * last, partial batch from that memory, so the run is complete even if QEMU aborts or is killed.
 * The same memory says what else the command wants to hear of. */
#ifndef PROFILER_FRAGREC_CHANNEL_H
#define PROFILER_FRAGREC_CHANNEL_H

#include <stdint.h>

enum { CHANNEL_BATCH_WORDS = 16384, CHANNEL_VALUE_BITS = 30 };

/* A word's top two bits give its kind, and the rest is its value. */
typedef enum {
    CHANNEL_RUN,   /* the block with this number starts to run */
    CHANNEL_CUT,   /* only this many of its instructions began */
    CHANNEL_BLOCK, /* defines the next block: its address follows, then this many instructions */
    CHANNEL_EVENT  /* of this kind; its words follow */
} channel_kind_t;

enum { CHANNEL_EVENT_WORDS = 3 };

typedef enum {
    CHANNEL_LOADED,  /* from watched code: the instruction's address, the address, and the size */
    CHANNEL_STORED,  /* the same, to a watched range */
    CHANNEL_WROTE,   /* the instruction's address, and how much output and errors there now are */
    CHANNEL_COUNTED, /* the runtime's misses and bytes, as code in its buffer is first run */
    CHANNEL_EVENT_KINDS
} channel_event_t;

enum { CHANNEL_MAX_CODE_BYTES = 1 << 24, CHANNEL_STORE_RANGES = 3, CHANNEL_PATTERNS = 16 };

/* Of this range of stores, loads are watched too. */
enum { CHANNEL_REGISTER_RANGE = CHANNEL_STORE_RANGES - 1 };

typedef struct {
    uint32_t address, size_bytes;
} channel_range_t;

typedef struct {
    uint32_t mask, bits;
} channel_pattern_t;

/* All zero asks for nothing. A range of stores may be emptied during the run. */
typedef struct {
    uint32_t watches_accesses, watches_output;
    channel_pattern_t host_call, unwatched[CHANNEL_PATTERNS];
    channel_range_t code, stores[CHANNEL_STORE_RANGES];
    channel_range_t buffer;
    uint32_t counts; /* their address, which is in the same memory as the buffer */
    uint8_t is_code[CHANNEL_MAX_CODE_BYTES / 8]; /* a bit for each byte of `code` */
} channel_wishes_t;

typedef struct {
    uint64_t begun;      /* instructions of the running block; translated code counts them */
    uint64_t word_count; /* since the start */
    uint32_t batch[CHANNEL_BATCH_WORDS];
    channel_wishes_t wishes;
} channel_t;

#endif
