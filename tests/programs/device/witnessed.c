/* Firmware that does, by ways that an analysis cannot follow, each thing that a run is a witness
 * of. READS names its store's driver, if any. CASE adds one way of using code as data. */
#include <fragrt.h>
#include <stddef.h>

#include "examples/device/board.h"

#define OWN __attribute__((noipa))

enum { PLAIN, COPIES, SUMS_FLASH, TRACES_BACK, PEEKS, COMPUTES_POINTER };
enum { SEMIHOST_WRITE_TEXT = 4, VECTORS = 32, PENDSV = 14, STORE_COPY = 0x20300000 };

#ifndef CASE
#define CASE PLAIN
#endif

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

typedef uint32_t step_t(uint32_t value);

static volatile uint32_t value = 7, store_copy = STORE_COPY;
static handler_t *ram_vectors[VECTORS] __attribute__((aligned(4 * VECTORS)));
static volatile uintptr_t hidden_callback, hidden_bus;

/* So that no analysis sees where a pointer goes. */
OWN static uintptr_t hide(uintptr_t pointer)
{
    return ~pointer;
}

OWN static void say(uint32_t number)
{
    char text[10];
    text[8] = '\n';
    text[9] = 0;
    for (int i = 7; i >= 0; i--, number >>= 4)
        text[i] = "0123456789abcdef"[number & 15];
    semihost(SEMIHOST_WRITE_TEXT, text);
}

#define STEP(name, factor)                                                                         \
    OWN static uint32_t name(uint32_t seed)                                                        \
    {                                                                                              \
        volatile uint32_t mixed = seed;                                                            \
        mixed = mixed * (factor) + 0x9e3779b9U;                                                    \
        mixed ^= mixed >> 7;                                                                       \
        mixed += mixed << 3;                                                                       \
        mixed ^= mixed >> 11;                                                                      \
        return mixed;                                                                              \
    }
STEP(callback, 3)
STEP(under_primask, 5)
STEP(after_inner_section, 9)
STEP(under_basepri, 17)
STEP(unmasked, 33)
STEP(copied, 65)
STEP(filler_1, 129)
STEP(filler_2, 257)
STEP(filler_3, 513)
STEP(filler_4, 1025)

OWN static uint32_t churn(uint32_t seed)
{
    return filler_1(filler_2(filler_3(filler_4(unmasked(seed)))));
}

OWN static void installed_handler(void)
{
    value = ((step_t *)hide(hidden_callback))(value);
    value = value + 1;
}

OWN static void on_fault(void)
{
    say(0xfa017);
    semihost(SEMIHOST_EXIT, (const uintptr_t[]){SEMIHOST_APPLICATION_EXIT, BOARD_STATUS_FAULT});
}

OWN static void move_vectors(uintptr_t hidden_register)
{
    *(volatile uint32_t *)hide(hidden_register) = (uint32_t)ram_vectors;
}

OWN static void critical(int depth)
{
    uint32_t saved;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(saved)::"memory");
    if (depth > 0)
        critical(depth - 1);
    value = depth > 0 ? after_inner_section(value) : under_primask(value);
    __asm__ volatile("msr primask, %0" ::"r"(saved) : "memory");
}

OWN static void raise_priority(void)
{
    __asm__ volatile("movs r3, #0x40\n msr basepri, r3" ::: "r3", "cc", "memory");
    value = under_basepri(value);
    __asm__ volatile("movs r3, #0\n msr basepri, r3" ::: "r3", "cc", "memory");
}

#ifdef READS
typedef void bus_t(uint32_t address, volatile uint8_t *to, uint32_t size_bytes);

OWN static void bus_read(uint32_t address, volatile uint8_t *to, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        to[i] = ((const uint8_t *)store_copy)[address + i];
}

OWN int READS(uint32_t address, void *to, uint32_t size_bytes)
{
    ((bus_t *)hide(hidden_bus))(address, to, size_bytes);
    return 0;
}
#endif

OWN static uint32_t sum_bytes(const volatile uint8_t *bytes, uint32_t size_bytes)
{
    uint32_t sum = 0;
    while (size_bytes-- > 0)
        sum += *bytes++;
    return sum;
}

OWN static uint32_t trace_back(uintptr_t hidden_return)
{
    return ((const volatile uint16_t *)(hide(hidden_return) & ~1U))[-2] >> 11;
}

OWN static void use_code_as_data(void)
{
    static uint32_t room[16];
    static uintptr_t start;
    start = hide(hide((uintptr_t)copied)) & ~1U;
    if (CASE == COPIES) {
        for (size_t i = 0; i < sizeof room / sizeof *room; i++)
            room[i] = ((const volatile uint32_t *)start)[i];
        __asm__ volatile("dsb\n isb" ::: "memory");
        say(((step_t *)((uintptr_t)room | 1))(churn(1)));
    }
    if (CASE == SUMS_FLASH)
        say(sum_bytes((const uint8_t *)hide(hide(4)), (uintptr_t)Reset_Handler) != 0);
    if (CASE == TRACES_BACK)
        say(trace_back(hide((uintptr_t)__builtin_return_address(0))));
    if (CASE == PEEKS)
        say(sum_bytes((const uint8_t *)start + 6, 4));
#ifdef FILLER_ADDRESS
    if (CASE == COMPUTES_POINTER)
        say(((step_t *)hide(hide(FILLER_ADDRESS)))(1));
#endif
}

OWN static void run(void)
{
#ifdef READS
    uint8_t byte;
    READS(0, &byte, 1);
#endif
    ram_vectors[3] = on_fault;
    ram_vectors[PENDSV] = installed_handler;
    hidden_callback = hide((uintptr_t)callback);
    move_vectors(hide((uintptr_t)&SCB_VTOR));
    for (int round = 0; round < 3; round++) {
        SCB_ICSR = ICSR_PEND_PENDSV;
        __asm__ volatile("dsb\n isb" ::: "memory");
        critical(1);
        raise_priority();
        say(churn(value));
    }
    use_code_as_data();
    semihost(SEMIHOST_EXIT, (const uintptr_t[]){SEMIHOST_APPLICATION_EXIT, 0});
}

OWN static void set_up_ram(void)
{
    const uint32_t *from = data_image;
    for (volatile uint32_t *to = data_start; to < data_end; to++)
        *to = *from++;
    for (volatile uint32_t *to = bss_start; to < bss_end; to++)
        *to = 0;
}

OWN static void early(handler_t *next)
{
    next();
    __asm__ volatile("");
}

void Reset_Handler(void)
{
    early((handler_t *)hide(hide((uintptr_t)set_up_ram)));
#ifdef READS
    hidden_bus = hide((uintptr_t)bus_read);
#endif
    run();
}

__attribute__((section(".vectors"), used)) static handler_t *const vectors[16] = {
    (handler_t *)(uintptr_t)stack_top, Reset_Handler, on_fault, on_fault};
