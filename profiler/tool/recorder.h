/* The profile being written by this process. Instrumented code appends span handles to a queue,
 * and the recorder hands them to the encoder in batches. */
#ifndef PROFILER_TOOL_RECORDER_H
#define PROFILER_TOOL_RECORDER_H

#include "formats/profile/profile.h"
#include "profiler/tool/program.h"

/* The queue is drained once it holds a batch. Code may add up to the slack before it checks. */
enum { RECORDER_BATCH_EVENTS = 4096, RECORDER_SLACK_EVENTS = 8192 };

extern uint32_t recorder_queue[RECORDER_BATCH_EVENTS + RECORDER_SLACK_EVENTS];
extern uint32_t *recorder_cursor;

/* Starts a profile, dropping any that came from the parent process. Reports a failure. */
Bool recorder_begin(const program_t *program, const HChar *path);

uint32_t recorder_handle_of(profile_span_t span);
void recorder_drain_if_full(void);

/* Completes the file and gives it its name. False if the profile was lost, which was reported. */
Bool recorder_finish(void);

/* Carries on with a finished profile. */
void recorder_resume(void);

#endif
