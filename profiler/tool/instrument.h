/* Adding the recording code to a block that Valgrind has translated. */
#ifndef PROFILER_TOOL_INSTRUMENT_H
#define PROFILER_TOOL_INSTRUMENT_H

#include <pub_tool_tooliface.h>

#include "profiler/tool/program.h"

/* Makes Valgrind's blocks the straight-line code that instrument_block expects. */
void instrument_configure(void);

IRSB *instrument_block(const program_t *program, IRSB *block);

#endif
