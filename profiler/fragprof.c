/* The fragprof command: runs `valgrind --tool=fragprof` with VALGRIND_LIB set to the tool's folder.
 * It looks for that folder from where its own file is, so a build tree or an install prefix can be
 * moved. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "common/output.h"
#include "common/warn.h"

static const char help[] =
    "Usage: fragprof [OPTION]... PROGRAM [ARGUMENT]...\n"
    "\n"
    "Run PROGRAM under Valgrind and record the order in which its own code runs.\n"
    "Other options than these go to Valgrind. A forked child writes FILE.PID. The\n"
    "exit status is PROGRAM's, or 1 if the profile could not be written.\n"
    "\n"
    "Options:\n"
    "  -o FILE        write the profile to FILE (default prof.out); %p in it stands\n"
    "                 for the process id, and %q{VAR} for an environment variable\n"
    "      --fragprof-out-file=FILE\n"
    "                 the same, in Valgrind's spelling\n"
    "  -h, --help     show this help\n"
    "      --version  show the version\n"
    "\n"
    "Example:\n"
    "  fragprof -o prof.out ./app train-input\n"
    "  plancc --cb 2K prof.out -o app.plan\n";

/* From the folder above the command's: in a build tree, then in an install prefix. */
static const char *const tool_folders[] = {"valgrind", "libexec/plancc/valgrind"};

/* More steps than Valgrind's folder is deep; those past the root do nothing. */
#define UP_TO_ROOT "../../../../../../../../../../../.."

typedef VECTOR(const char *) words_t;

static char *find_tool_folder(void)
{
    char *prefix = realpath("/proc/self/exe", NULL);
    if (prefix == NULL)
        fail("/proc/self/exe: %s; mount /proc, which Valgrind needs too", strerror(errno));
    for (int level = 0; level < 2 && strchr(prefix, '/') != NULL; level++)
        *strrchr(prefix, '/') = 0;
    for (size_t i = 0; i < COUNT_OF(tool_folders); i++) {
        char *tool = memory_format("%s/%s/" FRAGPROF_TOOL_FILE, prefix, tool_folders[i]);
        if (access(tool, X_OK) == 0) {
            *strrchr(tool, '/') = 0;
            free(prefix);
            return tool;
        }
        free(tool);
    }
    fail("%s/%s: the Valgrind tool is missing; run 'make install' again", prefix, tool_folders[1]);
}

/* Returns the --tool option. Valgrind puts VALGRIND_LIB into LD_PRELOAD, which the loader splits at
 * spaces and colons. A tool in such a folder is named by a path from Valgrind's own instead. */
static const char *select_tool(const char *folder)
{
    if (strpbrk(folder, " :") == NULL) {
        setenv("VALGRIND_LIB", folder, 1);
        return "--tool=fragprof";
    }
    unsetenv("VALGRIND_LIB");
    return memory_format("--tool=" UP_TO_ROOT "%s/fragprof", folder);
}

static _Noreturn void answer(const char *text)
{
    fputs(text, stdout);
    output_flush_stdout();
    exit(0);
}

static void name_output(const char **output, const char *name)
{
    if (*output && strcmp(*output, name) != 0)
        warn_that("-o takes one value, so '%s' is dropped for '%s'; give it once", *output, name);
    *output = name;
}

/* Adds the options in Valgrind's spelling, and returns the index of the program's name. */
static int take_options(words_t *command, int argc, char **argv)
{
    static const char long_option[] = "--fragprof-out-file=";
    const char *output = NULL;
    int i = 1;
    for (; i < argc && argv[i][0] == '-'; i++) {
        if (strcmp(argv[i], "--") == 0)
            return i + 1;
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
            answer(help);
        if (strcmp(argv[i], "--version") == 0)
            answer("fragprof " PLANCC_VERSION "\n");
        const char *option = argv[i];
        if (strcmp(option, "-o") == 0) {
            if (++i == argc || argv[i][0] == 0)
                fail_usage("-o needs a file name");
            option = memory_format("%s%s", long_option, argv[i]);
        }
        if (strncmp(option, long_option, strlen(long_option)) == 0)
            name_output(&output, option + strlen(long_option));
        PUSH(*command, option);
    }
    return i;
}

int main(int argc, char **argv)
{
    static words_t command;
    PUSH(command, "valgrind");
    PUSH(command, NULL); /* the tool, which --help does not need */
    PUSH(command, "--quiet");
    PUSH(command, "--vgdb=no");
    const int program = take_options(&command, argc, argv);
    if (program == argc)
        fail_usage("name the program to run");
    PUSH(command, "--");
    for (int i = program; i <= argc; i++)
        PUSH(command, argv[i]);
    command.items[1] = select_tool(find_tool_folder());
    execvp(command.items[0], (char *const *)command.items);
    fail("valgrind: cannot run it: %s; install the valgrind package", strerror(errno));
}
