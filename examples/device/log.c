/* Linked with any example, this keeps a log of misses, and leaves it in the file device.log. */
#include <fragrt.h>
#include <stdlib.h>

#include "examples/device/board.h"

FRAGRT_LOG(2048);

static void send_log(void)
{
    static const char name[] = "device.log";
    const uintptr_t request[] = {(uintptr_t)name, SEMIHOST_MODE_WRITE, sizeof name - 1};
    const uintptr_t file = (uintptr_t)semihost(SEMIHOST_OPEN, request);
    semihost(SEMIHOST_WRITE, (uintptr_t[]){file, (uintptr_t)fragrt_log, fragrt_log_bytes()});
}

__attribute__((constructor)) static void send_log_at_exit(void)
{
    atexit(send_log);
}
