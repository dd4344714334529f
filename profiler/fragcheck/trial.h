/* One run of one firmware, and what is kept of it for the comparison. */
#ifndef PROFILER_FRAGCHECK_TRIAL_H
#define PROFILER_FRAGCHECK_TRIAL_H

#include "profiler/fragrec/emulator.h"

enum { TRIAL_OUTPUT, TRIAL_ERRORS, TRIAL_STREAMS };
enum { TRIAL_CALLERS = 10, TRIAL_RECENT_BLOCKS = 32, TRIAL_MAX_OUTPUT_BYTES = 1 << 26 };

typedef struct {
    uint64_t instructions;
    uint64_t misses, loaded_bytes; /* as the runtime counts them */
    uint64_t driver_calls;
} tally_t;

/* Where a run was. */
typedef struct {
    uint32_t address;
    uint32_t callers[TRIAL_CALLERS], caller_count; /* innermost first */
    const translation_t *block;                    /* the last that was not the runtime's */
} spot_t;

/* The run's first `written_bytes` had been written once it got there. */
typedef struct {
    uint32_t written_bytes[TRIAL_STREAMS];
    uint32_t fault; /* 1 more than the index of one that was being handled, or 0 */
    spot_t spot;
    tally_t tally;
} mark_t;

/* The blocks before a fault, the last first. */
typedef struct {
    const translation_t *blocks[TRIAL_RECENT_BLOCKS];
} fault_t;

typedef struct {
    const firmware_t *firmware;
    const firmware_t *original; /* NULL if it is the original */
    const char *until;          /* the text at which the run is complete, or NULL */
    bytes_t input;

    /* The results. If the text was met, they are as of then. */
    bytes_t written[TRIAL_STREAMS];
    VECTOR(mark_t) marks; /* the last is the run's end */
    VECTOR(fault_t) faults;
    channel_range_t runtime, buffer;
    int status;
    bool was_stopped, met_text, has_driver, ran_buffer;
    double seconds;
} trial_t;

/* Stops with an error if the command boots something else. */
void trial_run(trial_t *trial, char *const *words, size_t word_count, double limit_seconds);

/* The first mark by which this byte of a stream had been written, or else the last. */
const mark_t *trial_mark_of(const trial_t *trial, size_t stream, size_t offset);

static inline const mark_t *trial_end(const trial_t *trial)
{
    return &trial->marks.items[trial->marks.count - 1];
}

static inline bool trial_holds(channel_range_t range, uint32_t address)
{
    return address - range.address < range.size_bytes;
}

#endif
