/* Runs QEMU with the plugin, and stops it on a signal or at a time limit. */
#ifndef PROFILER_FRAGREC_EMULATOR_H
#define PROFILER_FRAGREC_EMULATOR_H

#include "profiler/fragrec/stream.h"

enum { EMULATOR_MAX_SECONDS = 1000000 };

/* The functions get the observer's context. */
typedef struct {
    const firmware_t *firmware;
    char *const *words; /* of the command */
    size_t word_count;
    double limit_seconds; /* 0 is none */
    const int *streams;   /* its input, output and errors; NULL leaves it ours */
    observer_t observer;
    void (*wish)(void *context, channel_wishes_t *wishes); /* which last for the whole run */
    bool (*is_done)(void *context);                        /* optional */
} emulator_job_t;

typedef struct {
    const stream_t *stream;
    int status;                        /* as a shell gives it; 0 if the run was stopped from here */
    bool was_stopped, was_interrupted; /* from here; and that on a signal */
} emulator_end_t;

emulator_end_t emulator_run(const emulator_job_t *job);

/* A descriptor that QEMU inherits. Without `data` the file holds zeros. */
int emulator_memory_file(const void *data, size_t size_bytes);

/* How many of a command's words come before the -- that QEMU's follow. */
int emulator_own_words(int argc, char *const *argv);

#endif
