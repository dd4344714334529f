/* A store's driver that is reached through a variable, which another function is told to set. */
#include <fragrt.h>

#include "tests/programs/hazards/hazard.h"

typedef struct {
    uint32_t (*read)(uint32_t address);
} bus_t;

void choose_bus(const bus_t *which);

static const bus_t *volatile chosen;

NOINLINE static uint32_t read_word(uint32_t address)
{
    return *(const volatile uint32_t *)address;
}

static const bus_t bus = {read_word};

NOINLINE void choose_bus(const bus_t *which)
{
    chosen = which;
}

/* The store is read as memory until the constructor has run. */
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    for (uint32_t at = 0; at < size_bytes; at += 4)
        ((uint32_t *)to)[at / 4] =
            chosen ? chosen->read(address + at) : *(uint32_t *)(address + at);
    return 0;
}

__attribute__((constructor)) static void attach(void)
{
    choose_bus(&bus);
}

HAZARD(attached)
{
    churn();
    EXPECT(chosen != 0, true);
}
