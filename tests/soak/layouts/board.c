/* main, and the harness's way out. FORM says what the firmware does with VTOR. */
#include <fragrt.h>

#include "tests/soak/layouts/parts.h"

#define LEAVES_IT 1
#define SETS_IT 2
#define COPIES_TABLE 3
#define INSTALLS 4 /* copies the table, and then puts in a handler that no table has */

enum { RAM_VECTORS = 64, LINE_BYTES = 16 };

int harness_main(int argc, char **argv);
int write(int file, const void *data, size_t size_bytes);
void *_sbrk(ptrdiff_t increment_bytes);
_Noreturn void _exit(int status);

/* A run that has missed leaves a file to say so. */
USED void _exit(int status)
{
    static const char name[] = "missed";
    const uintptr_t opening[] = {(uintptr_t)name, SEMIHOST_MODE_WRITE, sizeof name - 1};
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)status};
    if (fragrt_stats->misses > 0)
        semihost(SEMIHOST_OPEN, opening);
    for (;;)
        semihost(SEMIHOST_EXIT, reason);
}

USED int write(int file, const void *data, size_t size_bytes)
{
    enum { SEMIHOST_WRITE_BYTE = 3 };
    (void)file;
    for (size_t i = 0; i < size_bytes; i++)
        semihost(SEMIHOST_WRITE_BYTE, (const char *)data + i);
    return (int)size_bytes;
}

USED void *_sbrk(ptrdiff_t increment_bytes)
{
    (void)increment_bytes;
    return (void *)-1;
}

void expect(int holds, const char *name)
{
    if (holds)
        return;
    semihost(SEMIHOST_WRITE_TEXT, name);
    _exit(STATUS_BROKEN);
}

void on_fault(void)
{
    _exit(BOARD_STATUS_FAULT);
}

#ifdef __riscv
/* The harness sets mtvec. */
static void move_vectors(void)
{
}
#else
static handler_t *ram_vectors[RAM_VECTORS] __attribute__((aligned(4 * RAM_VECTORS)));
static volatile uint32_t requests;

static void installed_handler(void)
{
    IRQ0_Handler();
    requests++;
}

NOINLINE static void move_vectors(void)
{
    if (FORM == SETS_IT)
        SCB_VTOR = (uint32_t)vectors;
    if (FORM < COPIES_TABLE)
        return;
    for (int i = 0; i <= CORE_VECTORS; i++)
        ram_vectors[i] = ((handler_t *const volatile *)SCB_VTOR)[i];
    SCB_VTOR = (uint32_t)ram_vectors;
    if (FORM == INSTALLS)
        ((handler_t *volatile *)SCB_VTOR)[CORE_VECTORS] = installed_handler;
}
#endif

USED int main(void)
{
    static char line[LINE_BYTES];
    uintptr_t request[] = {(uintptr_t)line, sizeof line};
    char *arguments[] = {line, line};
    semihost(SEMIHOST_COMMAND_LINE, request);
    move_vectors();
    check_constants();
    check_ram_code();
    return harness_main(2, arguments);
}
