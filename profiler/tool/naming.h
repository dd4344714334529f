/* Which file each process of a run writes, so that none replaces another's. */
#ifndef PROFILER_TOOL_NAMING_H
#define PROFILER_TOOL_NAMING_H

#include <pub_tool_basics.h>

/* Returns whether `argument` is one of the options that decide the name. */
Bool naming_take_option(const HChar *argument);

/* Call once, after the options. */
void naming_start(void);

/* The absolute path for this process. */
const HChar *naming_path(Bool forked);

#endif
