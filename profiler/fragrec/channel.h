/* How the plugin tells fragrec what ran: a stream of 32-bit words.
 *
 * The words gather in shared memory and go down a pipe a batch at a time. fragrec takes the last,
 * partial batch from that memory, so the run is complete even if QEMU aborts or is killed. */
#ifndef PROFILER_FRAGREC_CHANNEL_H
#define PROFILER_FRAGREC_CHANNEL_H

#include <stdint.h>

enum { CHANNEL_BATCH_WORDS = 16384, CHANNEL_VALUE_BITS = 30 };

/* A word's top two bits give its kind, and the rest is its value. */
typedef enum {
    CHANNEL_RUN,  /* the block with this number starts to run */
    CHANNEL_CUT,  /* only this many of its instructions began */
    CHANNEL_BLOCK /* defines the next block: its address follows, then this many instructions */
} channel_kind_t;

typedef struct {
    uint64_t begun;      /* instructions of the running block; translated code counts them */
    uint64_t word_count; /* since the start */
    uint32_t batch[CHANNEL_BATCH_WORDS];
} channel_t;

#endif
