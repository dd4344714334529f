/* Turns a run into a profile, which grows in memory. */
#ifndef PROFILER_FRAGREC_RECORDING_H
#define PROFILER_FRAGREC_RECORDING_H

#include "profiler/fragrec/emulator.h"

typedef struct recording recording_t;

/* Makes itself the job's observer. */
recording_t *recording_new(emulator_job_t *job);

/* The result is empty if none of the firmware's code ran. */
bytes_t recording_finish(recording_t *recording, const stream_t *stream);

#endif
