/* The first process writes the name that the user gave. Every other adds its process id, unless %p
 * has put it there already. With --trace-children=yes an exec starts the tool afresh under the same
 * id, so the tool passes on, as options, where the run began and how many execs lie behind it. */
#include "profiler/tool/naming.h"

#include <pub_tool_clientstate.h>
#include <pub_tool_libcbase.h>
#include <pub_tool_libcfile.h>
#include <pub_tool_libcprint.h>
#include <pub_tool_libcproc.h>
#include <pub_tool_mallocfree.h>
#include <pub_tool_options.h>

#include "profiler/tool/core.h"

#define OUT_FILE_OPTION "--fragprof-out-file"
#define EXECS_OPTION "--fragprof-execs"

static const HChar *pattern = "prof.out";
static Long execs;

Bool naming_take_option(const HChar *argument)
{
    return VG_STR_CLO(argument, OUT_FILE_OPTION, pattern) ||
           VG_INT_CLO(argument, EXECS_OPTION, execs);
}

static Bool pattern_has_process_id(void)
{
    for (const HChar *c = pattern; *c; c++)
        if (c[0] == '%' && c[1] != 0 && *++c == 'p')
            return True;
    return False;
}

static const HChar *with_percents_doubled(const HChar *text)
{
    HChar *result = VG_(calloc)("fragprof.pattern", 2 * VG_(strlen)(text) + 1, 1);
    for (HChar *at = result; *text; text++) {
        if (*text == '%')
            *at++ = '%';
        *at++ = *text;
    }
    return result;
}

/* The pattern as it must be given from any other folder. Only expanding it tells whether it is
 * absolute, since it may start with a variable. */
static const HChar *anchored_pattern(void)
{
    const HChar *expanded = VG_(expand_file_name)(OUT_FILE_OPTION, core_format("/%s", pattern));
    if (expanded[1] == '/')
        return pattern;
    return core_format("%s/%s", with_percents_doubled(VG_(get_startup_wd)()), pattern);
}

static void pass_on(const HChar *option)
{
    VG_(addToXA)(VG_(args_for_valgrind), &option);
}

void naming_start(void)
{
    VG_(free)(VG_(expand_file_name)(OUT_FILE_OPTION, pattern)); /* stops if it is malformed */
    pass_on(core_format(OUT_FILE_OPTION "=%s", anchored_pattern()));
    pass_on(core_format(EXECS_OPTION "=%lld", execs + 1));
}

static Bool is_device(const HChar *path)
{
    struct vg_stat status;
    return !sr_isError(VG_(stat)(path, &status)) && VKI_S_ISCHR(status.mode);
}

const HChar *naming_path(Bool forked)
{
    const HChar *path = VG_(expand_file_name)(OUT_FILE_OPTION, pattern);
    if (is_device(path))
        return path;
    if ((forked || execs > 0) && !pattern_has_process_id())
        path = core_format("%s.%d", path, VG_(getpid)());
    return execs > 0 && !forked ? core_format("%s.exec%lld", path, execs) : path;
}
