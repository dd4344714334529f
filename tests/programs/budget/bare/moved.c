/* The vectors move to RAM, where a timer and the faults get other handlers. With BLOCKS the driver
 * can only block, and the timer's handler calls what it has been given. */
#include "bare.h"
#include "fragrt.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define VTOR REGISTER(0xe000ed08)
#define TICK_CONTROL REGISTER(0xe000e010)
#define TICK_RELOAD REGISTER(0xe000e014)

enum { HARD_FAULT = 3, TICK = 15, VECTOR_COUNT = 32, TICK_COUNT = 8 };

typedef void handler_t(void);

__attribute__((aligned(128))) static handler_t *table[VECTOR_COUNT];
static handler_t *volatile listener;
static volatile uint32_t ticks;

#ifdef BLOCKS
int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        ((uint8_t *)to)[i] = *(const volatile uint8_t *)(uintptr_t)(address + i);
    return 0;
}
#endif

static void count(void)
{
    ticks += cold(ticks) != cold(ticks + 1);
}

static void on_tick(void)
{
    listener();
}

static void on_fault(void)
{
    leave(false);
}

APART static void listen(handler_t *handler)
{
    listener = handler;
}

APART static void install(uint32_t number, handler_t *handler)
{
    table[number] = handler;
}

bool passes(void)
{
    const uint32_t expected = command(3, 1);
    bool is_right = true;
    for (uint32_t i = 0; i <= TICK; i++)
        table[i] = ((handler_t *const volatile *)VTOR)[i];
    VTOR = (uintptr_t)table;
    listen(count);
    install(HARD_FAULT, on_fault);
    install(TICK, on_tick);
    TICK_RELOAD = 200003;
    TICK_CONTROL = 7;
    while (ticks < TICK_COUNT)
        is_right &= command(3, 1) == expected;
    TICK_CONTROL = 0;
    return is_right;
}
