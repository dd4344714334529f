/* Runs a harness under libFuzzer. A reader refuses a file by ending the process, so this stands in
 * for common/fail.c: it jumps back, and releases the memory and the files that the reader held. */
#include <sanitizer/allocator_interface.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/warn.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_BLOCKS = 1 << 16 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes);

static jmp_buf refusal;
static _Thread_local bool is_in_harness;
static const volatile void *blocks[MOST_BLOCKS];
static size_t block_count;

static void note_block(const volatile void *block, size_t size_bytes)
{
    (void)size_bytes;
    if (is_in_harness && block_count < MOST_BLOCKS)
        blocks[block_count++] = block;
}

static void forget_block(const volatile void *block)
{
    for (size_t i = is_in_harness ? block_count : 0; i-- > 0;) {
        if (blocks[i] == block) {
            blocks[i] = blocks[--block_count];
            return;
        }
    }
}

/* The message is formatted so that the sanitizers see its arguments. */
#define FORMAT_MESSAGE(format)                                                                     \
    do {                                                                                           \
        char message[1024];                                                                        \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(message, sizeof message, format, arguments);                                     \
        va_end(arguments);                                                                         \
    } while (false)

void fail(const char *format, ...)
{
    FORMAT_MESSAGE(format);
    longjmp(refusal, 1);
}

/* The real one remembers what it has said, in memory that a refusal would release. */
void warn_that(const char *format, ...)
{
    FORMAT_MESSAGE(format);
}

/* A refusal does not end the process, and no harness stages a file. */
void fail_set_clean_up(void (*function)(void))
{
    (void)function;
}

void fail_usage(const char *format, ...)
{
    fail("%s", format);
}

/* libFuzzer's own limit is on wall time. SIGUSR1 makes it stop after the current input. */
static void stop_at_cpu_limit(int number)
{
    (void)number;
    raise(SIGUSR1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size_bytes)
{
    static bool has_hooks;
    if (!has_hooks) {
        signal(SIGXCPU, stop_at_cpu_limit);
        has_hooks = __sanitizer_install_malloc_and_free_hooks(note_block, forget_block);
        fuzz_file(data, 0); /* so that it stays open */
    }
    const int first_free_file = dup(STDERR_FILENO);
    close(first_free_file);
    uint8_t *copy = COPY(data, size_bytes);
    block_count = 0;
    is_in_harness = true;
    if (setjmp(refusal) == 0) {
        fuzz_one(copy, size_bytes);
        block_count = 0;
    }
    is_in_harness = false;
    while (block_count > 0)
        free((void *)blocks[--block_count]);
    close_range((unsigned)first_free_file, ~0U, 0);
    free(copy);
    return 0;
}
