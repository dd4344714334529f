/* Firmware of the kinds that WAY chooses. It exits with 42 if all went well, and an error of the
 * runtime's adds 100 to its number. */
#include <fragrt.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#include "examples/device/riscv_board.h"

#ifndef WAY
#define WAY 0
#endif

#define NOINLINE __attribute__((noipa))

enum { COPIES, ADDS_UP, LOOKS_BACK, PRELOADS, MISSES_FORBIDDEN, TRAPS_IN_RAM, IS_LARGE, NESTS };

extern const uint8_t text_start[], text_end[];

void fragrt_error(int error)
{
    _exit(100 + error);
}

NOINLINE static uint32_t triple(uint32_t value)
{
    return 3 * value;
}

/* Its units fill a buffer of 256 bytes twice over. */
NOINLINE static uint32_t long_way(uint32_t value)
{
    __asm__ volatile(".rept 150\n xori %0, %0, 0x100\n .endr" : "+r"(value));
    return value;
}

NOINLINE static bool copy_and_run(void)
{
    static uint32_t room[4];
    static volatile size_t size_bytes = sizeof room;
    memcpy(room, (const void *)(uintptr_t)triple, size_bytes);
    __asm__ volatile("fence.i" ::: "memory");
    return ((uint32_t(*)(uint32_t))(uintptr_t)room)(5) == 15;
}

NOINLINE static uint32_t add_up(const uint8_t *bytes, size_t size_bytes)
{
    uint32_t sum = 0;
    while (size_bytes-- > 0)
        sum += *bytes++;
    return sum;
}

NOINLINE static bool follows_instruction(void)
{
    return ((const uint16_t *)__builtin_return_address(0))[-1] != 0;
}

NOINLINE static bool run_forbidden(bool preloads)
{
    long_way(0);
    if (preloads)
        fragrt_preload(triple);
    fragrt_forbid_misses();
    const uint32_t result = triple(5);
    fragrt_allow_misses();
    return result == 15;
}

static uint32_t (*volatile hidden)(uint32_t);
static volatile uint32_t traps;

__attribute__((interrupt, aligned(4), section(".ramfunc"))) static void ram_handler(void)
{
    TIMER_COMPARE[1] = UINT32_MAX;
    traps += hidden(1);
}

NOINLINE static bool take_traps(void)
{
    bool is_right = true;
    hidden = long_way;
    TIMER_COMPARE[1] = UINT32_MAX;
    CSR_WRITE(mtvec, ram_handler);
    CSR_SET(mie, TIMER_ENABLE);
    CSR_SET(mstatus, INTERRUPTS_ON);
    for (uint32_t round = 0; round < 200; round++)
        for (timer_ring_in(1 + 7 * round); traps == round;)
            is_right &= long_way(triple(round)) == 3 * round;
    return is_right;
}

#ifndef DEPTH
#define DEPTH 1
#endif

NOINLINE static uint32_t fault(uint32_t value)
{
    __asm__ volatile("lw %0, 0(zero)" : "+r"(value)::"memory");
    return value + 1;
}

/* It steps over the load, but first empties the buffer and has another fail. */
__attribute__((interrupt, aligned(4))) static void step_over(void)
{
    const uint32_t place = CSR_READ(mepc);
    const uint32_t status = CSR_READ(mstatus);
    long_way(0);
    if (++traps < DEPTH && hidden(1) != 2)
        _exit(1);
    CSR_WRITE(mstatus, status);
    CSR_WRITE(mepc, place + 4);
}

NOINLINE static bool nest_exceptions(void)
{
    hidden = fault;
    CSR_WRITE(mtvec, step_over);
    return fault(6) == 7 && traps == DEPTH;
}

/* The first and the last function are further apart than a jal reaches, and so is the runtime. */
uint32_t far_away(uint32_t (*back)(uint32_t), uint32_t value);
#if WAY == 6
FRAGRT_RAM(512);
__asm__(".section .text.zz, \"ax\"\n"
        ".type ballast, @function\n ballast:\n .rept 275000\n xori a0, a0, 0x100\n .endr\n ret\n"
        ".size ballast, . - ballast\n"
        ".globl far_away\n .type far_away, @function\n far_away:\n"
        "beqz a0, 1f\n mv a2, a0\n mv a0, a1\n jr a2\n 1: mv a0, a1\n tail ballast\n"
        ".size far_away, . - far_away\n .text");
#endif

int main(void)
{
    const bool is_right = WAY == COPIES       ? copy_and_run()
                          : WAY == ADDS_UP    ? add_up(text_start, (size_t)(text_end - text_start))
                          : WAY == LOOKS_BACK ? follows_instruction()
                          : WAY == TRAPS_IN_RAM ? take_traps()
                          : WAY == NESTS        ? nest_exceptions()
                          : WAY == IS_LARGE     ? far_away(triple, 2) + far_away(NULL, 7) == 13
                                                : run_forbidden(WAY == PRELOADS);
    return is_right ? 42 : 1;
}
