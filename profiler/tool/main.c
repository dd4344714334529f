/* fragprof, the Valgrind tool: records the order in which the main executable's code runs.
 *
 * An event is the start of a span of straight-line code. Shared libraries are not recorded. Threads
 * and signal handlers are in the one run, as Valgrind interleaved them. A forked child's run starts
 * at the fork. One thing is inexact: a span that faults part of the way is recorded whole.
 *
 * This file follows the life of the process; instrument.c decides what an event is. */
#include <pub_tool_basics.h>

#include <pub_tool_clientstate.h>
#include <pub_tool_libcassert.h>
#include <pub_tool_libcprint.h>
#include <pub_tool_libcproc.h>
#include <pub_tool_tooliface.h>
#include <pub_tool_vkiscnums.h>

#include "profiler/tool/core.h"
#include "profiler/tool/instrument.h"
#include "profiler/tool/naming.h"
#include "profiler/tool/recorder.h"

static program_t program;
static Bool forked;

static void print_usage(void)
{
    VG_(printf)
    ("    --fragprof-out-file=<file>  where the profile goes; takes %%p and %%q{VAR} [prof.out]\n");
}

static void print_debug_usage(void)
{
    VG_(printf)
    ("    --fragprof-execs=<number>   set by the tool for programs that it follows through exec\n");
}

static void start(void)
{
    instrument_configure();
    program_find(&program);
    if (program_interprets_script() && !VG_(clo_trace_children))
        core_report(core_format("warning: %s", VG_(args_the_exename)),
                    core_format("is a script, so the profile is of %s", program.path),
                    "profile the program that it starts, or add --trace-children=yes");
    naming_start();
    if (!recorder_begin(&program, naming_path(False)))
        VG_(exit)(1);
}

/* Valgrind turns vfork into fork, so this sees both. */
static void start_child(ThreadId thread)
{
    (void)thread;
    forked = True;
    recorder_begin(&program, naming_path(True));
}

static IRSB *instrument(VgCallbackClosure *closure, IRSB *block, const VexGuestLayout *layout,
                        const VexGuestExtents *extents, const VexArchInfo *host, IRType guest_word,
                        IRType host_word)
{
    (void)closure, (void)layout, (void)extents, (void)host, (void)guest_word, (void)host_word;
    return instrument_block(&program, block);
}

static void start_running(ThreadId thread, ULong blocks_run)
{
    (void)blocks_run;
    instrument_enter(thread);
}

static void stop_running(ThreadId thread, ULong blocks_run)
{
    (void)blocks_run;
    instrument_leave(thread);
}

static Bool is_exec(UInt number)
{
    return number == __NR_execve || number == __NR_execveat;
}

/* An exec that succeeds gives the tool no further notice. */
static void before_system_call(ThreadId thread, UInt number, UWord *arguments, UInt count)
{
    (void)thread, (void)arguments, (void)count;
    if (is_exec(number))
        recorder_finish();
}

static void after_system_call(ThreadId thread, UInt number, UWord *arguments, UInt count,
                              SysRes result)
{
    (void)thread, (void)arguments, (void)count, (void)result;
    if (is_exec(number))
        recorder_resume();
}

/* Also called when a signal ends the program. A child keeps its status, which its parent acts on.
 */
static void finish(Int status)
{
    (void)status;
    if (!recorder_finish() && !forked)
        VG_(exit)(1);
}

static void register_tool(void)
{
    VG_(details_name)("fragprof");
    VG_(details_version)(PLANCC_VERSION);
    VG_(details_description)("a recorder of executed code fragments");
    VG_(details_copyright_author)("Part of plancc.");
    VG_(details_bug_reports_to)("the plancc project");
    VG_(basic_tool_funcs)(start, instrument, finish);
    VG_(needs_command_line_options)(naming_take_option, print_usage, print_debug_usage);
    VG_(needs_syscall_wrapper)(before_system_call, after_system_call);
    VG_(track_start_client_code)(start_running);
    VG_(track_stop_client_code)(stop_running);
    VG_(atfork)(NULL, NULL, start_child);
}

VG_DETERMINE_INTERFACE_VERSION(register_tool)
