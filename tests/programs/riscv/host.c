/* What examples/device/host.c is to a Cortex-M, on top of picolibc. */
#include <fragrt.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "examples/device/board.h"

enum { MAX_ARGUMENTS = 3, COMMAND_LINE_BYTES = 512 };

extern handler_t *const __init_array_start[], *const __init_array_end[];

int main(int argc, char **argv);
int sys_semihost(int operation, const void *arguments);

static int counts_file = -1;

/* picolibc's own needs a linker that relaxes. */
int sys_semihost(int operation, const void *arguments)
{
    return semihost(operation, arguments);
}

void board_run_main(void)
{
    static char line[COMMAND_LINE_BYTES];
    static char *argv[MAX_ARGUMENTS + 1];
    uintptr_t request[] = {(uintptr_t)line, sizeof line, 0};
    int argc = 0;
    char *rest = NULL;
    /* picolibc takes the first file to be opened for the standard output. */
    semihost(SEMIHOST_OPEN, (const uintptr_t[]){(uintptr_t) ":tt", SEMIHOST_MODE_WRITE, 3});
    semihost(SEMIHOST_COMMAND_LINE, request);
    for (char *word = strtok_r(line, " ", &rest); word && argc < MAX_ARGUMENTS;
         word = strtok_r(NULL, " ", &rest))
        argv[argc++] = word;
    if (argc == MAX_ARGUMENTS) {
        request[0] = (uintptr_t)argv[--argc];
        request[1] = SEMIHOST_MODE_WRITE;
        request[2] = strlen(argv[argc]);
        counts_file = semihost(SEMIHOST_OPEN, request);
    }
    for (handler_t *const *constructor = __init_array_start; constructor < __init_array_end;)
        (*constructor++)();
    _exit(main(argc, argv));
}

/* Nothing branches between the two requests, so the counts are those of the whole run. */
__attribute__((used)) void _exit(int status)
{
    const uintptr_t counts[] = {(uintptr_t)counts_file, (uintptr_t)fragrt_stats,
                                sizeof *fragrt_stats};
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)status};
    semihost(SEMIHOST_WRITE, counts);
    semihost(SEMIHOST_EXIT, reason);
    for (;;) {
    }
}
