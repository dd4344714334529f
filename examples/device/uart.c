/* A thin client's link over the second UART of an MPS2 board. Datagrams are framed as in SLIP
 * (RFC 1055), and examples/bridge.c turns them into UDP. */
#include <fragrt.h>
#include <stdbool.h>

#include "examples/device/board.h"
#include "examples/slip.h"

#define UART_DATA REGISTER(0x40005000)
#define UART_STATE REGISTER(0x40005004)
#define UART_CONTROL REGISTER(0x40005008)
#define UART_DIVIDER REGISTER(0x40005010)
#define CYCLE_COUNTER REGISTER(0x40028018)

enum { STATE_SEND_FULL = 1, STATE_RECEIVE_FULL = 2, CONTROL_BOTH_WAYS = 3 };
enum { CYCLES_A_MS = 25000, LEAST_DIVIDER = 16, SEMIHOST_READ = 0x06, SEMIHOST_MODE_READ = 1 };

/* A frame that has begun is given this long for each further byte, whatever the timeout. */
enum { BYTE_CYCLES = 100 * CYCLES_A_MS };

/* The exit status is this plus the runtime's error. */
enum { STATUS_ERROR = 80 };

static void put(uint8_t byte)
{
    while (UART_STATE & STATE_SEND_FULL) {
    }
    UART_DATA = byte;
}

void fragrt_send(const void *data, uint32_t size_bytes)
{
    if (UART_CONTROL != CONTROL_BOTH_WAYS) {
        UART_DIVIDER = LEAST_DIVIDER;
        UART_CONTROL = CONTROL_BOTH_WAYS;
    }
    for (const uint8_t *byte = data; size_bytes > 0; size_bytes--, byte++) {
        if (slip_is_special(*byte))
            put(SLIP_ESCAPE);
        put(slip_escaped(*byte));
    }
    put(SLIP_END);
}

uint32_t fragrt_receive(void *data, uint32_t room_bytes, uint32_t *wait_ms)
{
    slip_reader_t reader = {0, false};
    uint32_t counted = CYCLE_COUNTER;
    uint32_t heard = counted;
    while (*wait_ms > 0 || (reader.size_bytes > 0 && CYCLE_COUNTER - heard < BYTE_CYCLES)) {
        if (CYCLE_COUNTER - counted >= CYCLES_A_MS) {
            counted += CYCLES_A_MS;
            *wait_ms -= *wait_ms > 0;
        }
        if (!(UART_STATE & STATE_RECEIVE_FULL))
            continue;
        heard = CYCLE_COUNTER;
        if (slip_read(&reader, (uint8_t)UART_DATA, data, room_bytes))
            return reader.size_bytes;
    }
    return 0;
}

/* The board has no generator, so the host's stands in for one. */
void fragrt_random(void *bytes, uint32_t size_bytes)
{
    static const char PATH[] = "/dev/urandom";
    const uintptr_t name[] = {(uintptr_t)PATH, SEMIHOST_MODE_READ, sizeof PATH - 1};
    const uintptr_t request[] = {(uintptr_t)semihost(SEMIHOST_OPEN, name), (uintptr_t)bytes,
                                 size_bytes};
    if (semihost(SEMIHOST_READ, request) != 0)
        fragrt_error(0);
}

void fragrt_error(int error)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)(STATUS_ERROR + error)};
    semihost(SEMIHOST_EXIT, reason);
}
