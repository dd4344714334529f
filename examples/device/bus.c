/* The bus, and the store's driver on it. QEMU's boards have no serial flash that takes time, so a
 * hardware timer stands for the controller: it interrupts whenever a queue's worth would have
 * arrived at 8 MHz, and the handler copies that from memory.
 *
 * With -DBUS_POLLS the driver is a fragrt_read that takes as long, to compare with. */
#include "examples/device/bus.h"

#include <fragrt.h>

#include "examples/device/kernel.h"
#include "examples/device/timer.h"

enum { QUEUE_BYTES = 32, COMMAND_US = 8, BYTE_US = 1 };

static kernel_mutex_t mutex;
static volatile uint8_t *volatile next_to;
static const uint8_t *volatile next_from;
static volatile uint32_t left_bytes;
static volatile bool is_done;

FRAGRT_RAM_BLOCKING(2048);

/* They are named to plancc, so they must stay calls. */
__attribute__((noinline)) void bus_lock(void)
{
    kernel_lock(&mutex);
}

__attribute__((noinline)) void bus_unlock(void)
{
    kernel_unlock(&mutex);
}

static uint32_t queued_bytes(void)
{
    return left_bytes < QUEUE_BYTES ? left_bytes : QUEUE_BYTES;
}

void Timer_Handler(void)
{
    timer_stop();
    const uint32_t count = queued_bytes();
    volatile uint8_t *to = next_to;
    const uint8_t *from = next_from;
    for (uint32_t i = 0; i < count; i++)
        to[i] = from[i];
    next_to = to + count;
    next_from = from + count;
    left_bytes -= count;
    if (left_bytes > 0)
        timer_start(queued_bytes() * BYTE_US * TIMER_CYCLES_A_US);
    else
        kernel_signal(&is_done);
}

void bus_transfer(void *to, const void *from, uint32_t size_bytes)
{
    next_to = to;
    next_from = from;
    left_bytes = size_bytes;
    timer_start((COMMAND_US + queued_bytes() * BYTE_US) * TIMER_CYCLES_A_US);
    kernel_wait(&is_done);
}

/* It takes the bus's time by the count of instructions, of which QEMU runs 16 in a microsecond. */
static void read_polling(volatile uint8_t *to, const uint8_t *from, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes; i++) {
        __asm__ volatile(".rept 11\n nop\n .endr");
        to[i] = from[i];
    }
}

#ifdef BUS_POLLS
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    read_polling(to, (const uint8_t *)address, size_bytes);
    return 0;
}
#else
/* While no task runs, there is nothing to wait for or to sleep on. */
int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
{
    if (kernel_self() == 0) {
        read_polling(to, (const uint8_t *)address, size_bytes);
        return 0;
    }
    bus_lock();
    bus_transfer(to, (const void *)address, size_bytes);
    bus_unlock();
    return 0;
}
#endif
