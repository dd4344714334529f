/* What the tool uses of Valgrind's core beyond its public headers, and how the tool reports. */
#ifndef PROFILER_TOOL_CORE_H
#define PROFILER_TOOL_CORE_H

#include <pub_tool_basics.h>

/* Moves a descriptor to where the program can neither see nor close it, and closes it on exec. */
Int VG_(safe_fd)(Int fd);

SysRes VG_(am_mmap_anon_float_valgrind)(SizeT size_bytes);

extern Bool VG_(clo_trace_children);

SysRes VG_(do_syscall)(UWord number, RegWord a1, RegWord a2, RegWord a3, RegWord a4, RegWord a5,
                       RegWord a6, RegWord a7, RegWord a8);

/* "fragprof: PATH: CAUSE; CURE" as one line of Valgrind's log. */
void core_report(const HChar *path, const HChar *cause, const HChar *cure);

/* The same, then exit status 1. */
_Noreturn void core_fail(const HChar *path, const HChar *cause, const HChar *cure);

/* Zeroed memory that costs nothing until it is touched. */
void *core_map(SizeT size_bytes);

/* printf into new memory. */
HChar *core_format(const HChar *format, ...) PRINTF_CHECK(1, 2);

#endif
