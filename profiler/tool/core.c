/* Small services on top of Valgrind's core, where there is no C library. */
#include "profiler/tool/core.h"

#include <pub_tool_clientstate.h>
#include <pub_tool_libcassert.h>
#include <pub_tool_libcprint.h>
#include <pub_tool_mallocfree.h>

/* Valgrind 3.19 gives up on the DWARF 5 that clang 14 writes. The profiler needs no line numbers,
 * so the linker sends the calls of their reader here (see rules.mk). */
void skip_line_numbers(void) __asm__("__wrap_vgModuleLocal_read_debuginfo_dwarf3");
void skip_line_numbers(void)
{
}

void core_report(const HChar *path, const HChar *cause, const HChar *cure)
{
    HChar *line = core_format("fragprof: %s: %s; %s", path, cause, cure);
    for (HChar *c = line; *c; c++)
        if ((UChar)*c < ' ')
            *c = '?';
    VG_(printf)("%s\n", line);
    VG_(free)(line);
}

void core_fail(const HChar *path, const HChar *cause, const HChar *cure)
{
    core_report(path, cause, cure);
    VG_(exit)(1);
}

/* Valgrind's public call for this, and its report of a failure, differ between releases. */
void *core_map(SizeT size_bytes)
{
    const SysRes result = VG_(am_mmap_anon_float_valgrind)(size_bytes);
    if (sr_isError(result))
        core_fail(VG_(args_the_exename), "out of memory", "free some, or raise the limit on it");
    return (void *)sr_Res(result);
}

static void count_character(HChar character, void *count)
{
    (void)character;
    ++*(SizeT *)count;
}

HChar *core_format(const HChar *format, ...)
{
    SizeT length = 0;
    va_list arguments;
    va_start(arguments, format);
    VG_(vcbprintf)(count_character, &length, format, arguments);
    va_end(arguments);
    HChar *text = VG_(malloc)("fragprof.text", length + 1);
    va_start(arguments, format);
    VG_(vsprintf)(text, format, arguments);
    va_end(arguments);
    return text;
}
