/* The store's driver starts with one table of operations, and gets another by way of a pool. */
#include "bare.h"
#include "fragrt.h"

typedef struct {
    void (*read)(uint32_t address, uint8_t *to, uint32_t size_bytes);
} operations_t;

typedef struct {
    const operations_t *operations;
} bus_t;

static void read_up(uint32_t address, uint8_t *to, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes; i++)
        to[i] = *(const volatile uint8_t *)(uintptr_t)(address + i);
}

static void read_down(uint32_t address, uint8_t *to, uint32_t size_bytes)
{
    while (size_bytes-- > 0)
        to[size_bytes] = *(const volatile uint8_t *)(uintptr_t)(address + size_bytes);
}

static const operations_t slow = {read_up};
static const operations_t fast = {read_down};
static bus_t first_bus = {&slow};
static bus_t pool[2];
static bus_t *volatile bus = &first_bus;
static volatile uint32_t pool_count;

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    bus->operations->read(address, to, size_bytes);
    return 0;
}

APART static bus_t *new_bus(void)
{
    return &pool[pool_count++];
}

APART static void use(bus_t *next)
{
    bus = next;
}

bool passes(void)
{
    const uint32_t before = cold(1);
    bus_t *next = new_bus();
    next->operations = &fast;
    use(next);
    return cold(1) == before;
}
