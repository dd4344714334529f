/* Jobs that each pay mostly one kind of toll, for tolls.bash. The first argument names
 * one. The functions whose names start with "kept_" are planned to stay in flash. */
#include <fragrt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __riscv
#include "examples/device/riscv_board.h"
#else
#include "examples/device/board.h"
#endif

#define APART __attribute__((noipa))

enum { ROUNDS = 4000, TEXT_ROUNDS = 12, TICKS = 1500, ICSR_PEND_SYSTICK = 1 << 26 };

static volatile uint32_t sink, ticks;

#ifdef WITH_DRIVER
APART int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    const volatile uint32_t *from = (const volatile uint32_t *)address;
    for (uint32_t *word = to; word < (uint32_t *)to + (size_bytes + 3) / 4;)
        *word++ = *from++;
    return 0;
}
#endif

APART static void leaf(uint32_t value)
{
    sink = value;
}

APART static void kept_leaf(uint32_t value)
{
    sink = value + 1;
}

APART static void twig(uint32_t value)
{
    leaf(value);
    sink = value;
}

APART static void calls(void)
{
    for (uint32_t i = 0; i < ROUNDS; i++)
        twig(i);
}

APART static void ballast(void)
{
    __asm__ volatile(".rept 1100\n nop\n .endr");
}

/* The leaf lands further from its caller than ARMv6-M can branch. */
static void far_calls(void)
{
    leaf(0);
    ballast();
    calls();
}

APART static void call_back(void (*pointer)(uint32_t))
{
    for (uint32_t i = 0; i < ROUNDS; i++)
        pointer(i);
}

APART static void leaves(void)
{
    for (uint32_t i = 0; i < ROUNDS; i++)
        kept_leaf(i);
}

APART static void kept_call_back(void (*pointer)(uint32_t))
{
    for (uint32_t i = 0; i < ROUNDS; i++)
        pointer(i);
}

APART static void kept_calls(void)
{
    for (uint32_t i = 0; i < ROUNDS; i++)
        kept_leaf(i);
}

static void pointers(void)
{
    call_back(leaf);
}

static void callbacks(void)
{
    kept_call_back(leaf);
}

/* Ordinary code of the C library, for the misses. */
APART static void text(void)
{
    for (uint32_t i = 0; i < TEXT_ROUNDS; i++) {
        char line[48];
        unsigned long number = 0;
        snprintf(line, sizeof line, "%lu %-8s%#lx", i * 40503UL, "word", i * 7UL);
        sink += (uint32_t)sscanf(line, "%lu", &number) + strtoul(line, NULL, 16) + number;
        free(strdup(line));
    }
}

APART static void tick(void)
{
    ticks++;
}

static void (*volatile on_tick)(void) = tick;

/* A handler that calls through a pointer is entered by way of the runtime. */
#ifdef __riscv
__attribute__((interrupt, aligned(4))) static void on_trap(void)
{
    SOFTWARE_INTERRUPT = 0;
    on_tick();
}

static void allow_ticks(void)
{
    CSR_WRITE(mtvec, on_trap);
    CSR_SET(mie, SOFTWARE_ENABLE);
    CSR_SET(mstatus, INTERRUPTS_ON);
}
#define RAISE_TICK()                                                                               \
    SOFTWARE_INTERRUPT = 1;                                                                        \
    CSR_SET(mstatus, INTERRUPTS_ON)
#else
void SysTick_Handler(void)
{
    on_tick();
}

static void allow_ticks(void)
{
}
#define RAISE_TICK()                                                                               \
    SCB_ICSR = ICSR_PEND_SYSTICK;                                                                  \
    __asm__ volatile("dsb\n isb" ::: "memory")
#endif

/* The work is the same however long each tick takes. */
#define TICKING_JOB(name)                                                                          \
    APART static void name(void)                                                                   \
    {                                                                                              \
        for (uint32_t i = 0; i < TICKS; i++) {                                                     \
            RAISE_TICK();                                                                          \
        }                                                                                          \
    }
TICKING_JOB(interrupts)
TICKING_JOB(kept_interrupts)

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } jobs[] = {{"calls", calls},           {"pointers", pointers},
                {"leaves", leaves},         {"callbacks", callbacks},
                {"kept_calls", kept_calls}, {"text", text},
                {"interrupts", interrupts}, {"kept_interrupts", kept_interrupts},
                {"far_calls", far_calls}};
    allow_ticks();
    for (size_t i = 0; argc > 1 && i < sizeof jobs / sizeof *jobs; i++)
        if (strcmp(argv[1], jobs[i].name) == 0)
            jobs[i].run();
    printf("%lu %lu\n", (unsigned long)sink, (unsigned long)ticks);
    return 0;
}
