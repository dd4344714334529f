/* The store's drivers, with every way to behave that rtos.h lists. They spoil the registers that a
 * call may. */
#include <unistd.h>

#include "tests/programs/rtos/rtos.h"

enum { PIECE_BYTES = 64 };

static uint32_t unchanged(uint32_t x)
{
    return x;
}

volatile driver_kind_t driver_kind;
volatile bool driver_damages;
volatile reading_t readings[1 + KERNEL_MAX_TASKS];
volatile uint32_t blocking_reads, polled_reads, overlaps, same_unit_overlaps;
uint32_t (*volatile driver_callee)(uint32_t) = unchanged;
kernel_mutex_t bus;
uint32_t random_state;

uint32_t next_random(uint32_t limit)
{
    random_state = random_state * 1664525 + 1013904223;
    return (random_state >> 16) * limit >> 16;
}

void fragrt_error(int error)
{
    report("reads", blocking_reads + polled_reads);
    _exit(STATUS_ERROR + error);
}

__attribute__((always_inline)) static inline void copy(void *to, uint32_t from, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes / 4; i++)
        ((volatile uint32_t *)to)[i] = ((const uint32_t *)from)[i] ^ (driver_damages && i == 1);
#ifdef __ARM_FP
    __asm__ volatile("vmov s0, %0\n vmov s15, %0\n vcmp.f32 s0, s0" ::"r"(from) : "s0", "s15");
#endif
}

void finish_reading(volatile reading_t *reading)
{
    copy(reading->to, reading->from, reading->size_bytes);
    reading->size_bytes = 0;
}

#ifdef POLLS
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    polled_reads++;
    if (driver_kind == DRIVER_MISSES)
        driver_callee(0);
    copy(to, address, size_bytes);
    return driver_kind == DRIVER_FAILS;
}
#endif

#ifdef BLOCKS
NOINLINE static int read_slowly(uint32_t address, void *to, uint32_t size_bytes)
{
    volatile reading_t *own = &readings[kernel_self()];
    for (const volatile reading_t *other = readings; other <= readings + KERNEL_MAX_TASKS;
         other++) {
        overlaps += other->size_bytes > 0;
        same_unit_overlaps += other->size_bytes > 0 && other->address == address;
    }
    own->address = own->from = address;
    own->to = to;
    own->size_bytes = size_bytes;
    if (driver_kind == DRIVER_LOCKED)
        kernel_lock(&bus);
    while (own->size_bytes > 0) {
        const uint32_t count = own->size_bytes < PIECE_BYTES ? own->size_bytes : PIECE_BYTES;
        if (next_random(2))
            kernel_sleep_until(kernel_ticks() + (next_random(4) == 0));
        copy(own->to, own->from, count);
        own->size_bytes -= count;
        own->to += count;
        own->from += count;
    }
    if (driver_kind == DRIVER_LOCKED)
        kernel_unlock(&bus);
    return 0;
}

int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
{
    if (driver_kind == DRIVER_DECLINES || driver_kind == DRIVER_MISSES)
        return FRAGRT_CANNOT_BLOCK;
    blocking_reads++;
    if (driver_kind == DRIVER_LOCKED || driver_kind == DRIVER_UNLOCKED)
        return read_slowly(address, to, size_bytes);
    copy(to, address, size_bytes);
    return driver_kind == DRIVER_FAILS;
}
#endif
