/* Adding the recording code to a block that Valgrind has translated. */
#ifndef PROFILER_TOOL_INSTRUMENT_H
#define PROFILER_TOOL_INSTRUMENT_H

#include <pub_tool_tooliface.h>

#include "profiler/tool/program.h"

/* Makes Valgrind's blocks the straight-line code that instrument_block expects. */
void instrument_configure(void);

IRSB *instrument_block(const program_t *program, IRSB *block);

/* Call whenever the scheduler starts and stops running a thread's code. In between, the queue's
 * cursor is in the thread's shadow registers. */
void instrument_enter(ThreadId thread);
void instrument_leave(ThreadId thread);

#endif
