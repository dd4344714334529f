/* The store's driver, which needs its variables. The store's file is loaded at STORE_COPY. */
#include <fragrt.h>
#include <string.h>

#include "tests/soak/layouts/parts.h"

#define DIRECT 1
#define BY_TABLE 2
#define BOTH 3 /* with the blocking form too */
#define BLOCKING 4

enum { STORE_ADDRESS = 0x70000000 };

typedef struct {
    void (*read)(uint32_t address, void *to, uint32_t size_bytes);
} operations_t;

static volatile uint32_t store_copy = STORE_COPY, reads;

NOINLINE static void bus_read(uint32_t address, void *to, uint32_t size_bytes)
{
    reads++;
    memcpy(to, (const char *)store_copy + (address - STORE_ADDRESS), size_bytes);
}

static const operations_t operations = {bus_read};
static const operations_t *const devices[] = {&operations};

NOINLINE static int device_read(const operations_t *const *device, uint32_t address, void *to,
                                uint32_t size_bytes)
{
    __asm__("" : "+r"(device));
    (FORM == BY_TABLE ? (*device)->read : bus_read)(address, to, size_bytes);
    return 0;
}

#if FORM != BLOCKING
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    return device_read(FORM == BY_TABLE ? devices : NULL, address, to, size_bytes);
}
#endif

#if FORM >= BOTH
int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
{
    return device_read(NULL, address, to, size_bytes);
}
#endif
