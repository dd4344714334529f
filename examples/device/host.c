/* The firmware's link to the host: arguments, files and exit status by semihosting. newlib's
 * librdimon does the files. */
#include <errno.h>
#include <fragrt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "examples/device/board.h"

enum { MAX_ARGUMENTS = 3, COMMAND_LINE_BYTES = 512 };

extern char heap_start[], heap_end[];
extern handler_t *const __init_array_start[], *const __init_array_end[];

int main(int argc, char **argv);
void initialise_monitor_handles(void);
void *_sbrk(ptrdiff_t increment_bytes);

static int counts_file = -1;

static void open_counts(const char *path)
{
    const uintptr_t request[] = {(uintptr_t)path, SEMIHOST_MODE_WRITE, strlen(path)};
    counts_file = semihost(SEMIHOST_OPEN, request);
}

void board_run_main(void)
{
    static char line[COMMAND_LINE_BYTES];
    static char *argv[MAX_ARGUMENTS + 1];
    uintptr_t request[] = {(uintptr_t)line, sizeof line};
    int argc = 0;
    initialise_monitor_handles();
    semihost(SEMIHOST_COMMAND_LINE, request);
    for (char *word = strtok(line, " "); word && argc < MAX_ARGUMENTS; word = strtok(NULL, " "))
        argv[argc++] = word;
    if (argc == MAX_ARGUMENTS)
        open_counts(argv[--argc]);
    for (handler_t *const *constructor = __init_array_start; constructor < __init_array_end;)
        (*constructor++)();
    exit(main(argc, argv));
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

__attribute__((used)) void *_sbrk(ptrdiff_t increment_bytes)
{
    static char *top = heap_start;
    if (increment_bytes > heap_end - top) {
        errno = ENOMEM;
        return (void *)-1;
    }
    top += increment_bytes;
    return top - increment_bytes;
}

char *board_read_file(const char *path, size_t *size_bytes)
{
    FILE *file = path ? fopen(path, "rb") : NULL;
    const long length = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *data = length >= 0 ? malloc((size_t)length + 1) : NULL;
    if (!data || fseek(file, 0, SEEK_SET) != 0 ||
        fread(data, 1, (size_t)length, file) != (size_t)length) {
        fprintf(stderr, "%s: cannot read the input\n", path ? path : "(no argument)");
        exit(1);
    }
    fclose(file);
    data[length] = 0;
    *size_bytes = (size_t)length;
    return data;
}
