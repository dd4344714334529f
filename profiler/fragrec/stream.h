/* Turns the plugin's words (channel.h) into calls of an observer. */
#ifndef PROFILER_FRAGREC_STREAM_H
#define PROFILER_FRAGREC_STREAM_H

#include "profiler/fragrec/channel.h"
#include "profiler/fragrec/firmware.h"

/* A block as QEMU translated it, or as much of one as ran. Equal ones are one object. */
typedef struct translation translation_t;
struct translation {
    uint32_t address, end;
    uint32_t count; /* of instructions; 0 if it was left before its first */
    traced_t last;
    channel_range_t inside; /* its function, but for the first byte */
    bool has_effects;       /* in any of its instructions */
    bool is_own;            /* the firmware's file has it */
    /* For the observer. They start as 0. */
    uint8_t marks;
    uint32_t handle, last_caller;

    uint32_t last_address;
    const translation_t *whole; /* that it is a part of, or NULL */
    translation_t *next_cut, *next_equal_hash;
    uint32_t instructions[];
};

typedef struct {
    void *context;
    /* Nothing has ended before the first block, and nothing starts after the last. */
    void (*step)(void *context, translation_t *ended, translation_t *starting);
    /* It belongs to the block that started last. */
    void (*event)(void *context, channel_event_t kind, const uint32_t words[CHANNEL_EVENT_WORDS]);
} observer_t;

typedef struct stream stream_t;

stream_t *stream_new(const firmware_t *firmware, observer_t observer);

/* The words may be divided anywhere. Stops with an error if they show other code than the file's.
 */
void stream_add(stream_t *stream, const uint32_t *words, size_t count);

/* `begun` counts the instructions of the last block. */
void stream_finish(stream_t *stream, uint64_t begun);

/* Calls `visit` for each translation that there has been. */
void stream_each(const stream_t *stream, void (*visit)(void *context, const translation_t *block),
                 void *context);

#endif
