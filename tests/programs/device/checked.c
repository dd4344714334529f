/* For fragcheck: prints three lines. CASE makes a build that goes wrong after the first, or one
 * that never ends. With READS, fragrt_read leaves a byte in `calls` and all that it read in
 * `bytes`. */
#include <fragrt.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "examples/device/board.h"

#define NOINLINE __attribute__((noipa))
#define UART ((volatile uint32_t *)0x40004000)

enum { SOUND, WRONG_SUM, WRONG_STATUS, BAD_LOAD, BAD_JUMP, HANG, ENDLESS };
enum { SEMIHOST_WRITE_TEXT = 4, UART_STATE = 1, UART_CONTROL = 2, UART_HAS_BYTE = 2 };

#ifndef CASE
#define CASE SOUND
#endif
#ifndef USES_UART
#define USES_UART 0
#endif

/* So that every build has the same code. */
static volatile int chosen = CASE + 1;

static bool is_case(int number)
{
    return chosen == number + 1;
}

NOINLINE static void say(const char *text)
{
    if (!USES_UART)
        semihost(SEMIHOST_WRITE_TEXT, text);
    for (; USES_UART && *text; text++)
        UART[0] = (uint32_t)*text; /* the store to the port */
}

NOINLINE static uint32_t add_squares(const volatile uint32_t *first, uint32_t count)
{
    uint32_t sum = count * 0x01020304U ^ count >> 3;
    sum += *first * 77; /* the load that faults */
    for (uint32_t i = 0; i < count; i++)
        sum += i * i;
    return sum;
}

NOINLINE static uint32_t call_far(uint32_t (*function)(uint32_t), uint32_t seed)
{
    return function(seed * 0x1234567U ^ seed >> 7) * 3; /* the call that goes astray */
}

NOINLINE static void report(uint32_t sum)
{
    char line[24];
    snprintf(line, sizeof line, "sum %lu\n", (unsigned long)sum);
    say(line); /* the second line */
    say("end\n");
}

int main(void)
{
    static volatile uint32_t first;
    UART[UART_CONTROL] = 3;
    say("start\n");
    while (USES_UART && !(UART[UART_STATE] & UART_HAS_BYTE))
        continue;
    first = USES_UART ? UART[0] : 0;
    while (is_case(HANG))
        continue; /* the loop that hangs */
    if (is_case(BAD_JUMP))
        first = call_far((uint32_t(*)(uint32_t))0x70000001, first);
    report(add_squares(is_case(BAD_LOAD) ? (uint32_t *)0x70000000 : &first, 16) +
           is_case(WRONG_SUM));
    while (is_case(ENDLESS))
        __asm__ volatile("wfi");
    return is_case(WRONG_STATUS) ? 3 : 0;
}

#ifdef READS
static void log_to(int *file, const char *name, const void *data, uint32_t size_bytes)
{
    const uintptr_t opening[] = {(uintptr_t)name, SEMIHOST_MODE_WRITE, sizeof "calls" - 1};
    if (*file == 0)
        *file = semihost(SEMIHOST_OPEN, opening);
    const uintptr_t writing[] = {(uintptr_t)*file, (uintptr_t)data, size_bytes};
    semihost(SEMIHOST_WRITE, writing);
}

int READS(uint32_t address, void *to, uint32_t size_bytes)
{
    static int files[2];
    memcpy(to, (const char *)0x20300000 + address, size_bytes);
    log_to(&files[0], "calls", to, 1);
    log_to(&files[1], "bytes", to, size_bytes);
    return 0;
}
#endif
