/* Runs QEMU with the plugin, and stops it on a signal or at a time limit. */
#ifndef PROFILER_FRAGREC_EMULATOR_H
#define PROFILER_FRAGREC_EMULATOR_H

#include "profiler/fragrec/recording.h"

typedef struct {
    int status;     /* as a shell gives it; 0 if the run was stopped from here */
    uint64_t begun; /* instructions of the last block */
} emulator_end_t;

/* Feeds the whole run of `command` to `recording`. A limit of 0 seconds is none.
 * `usual_name` is the QEMU to suggest if the command cannot be run. */
emulator_end_t emulator_run(const char *usual_name, char *const *command, int word_count,
                            double limit_seconds, recording_t *recording);

#endif
