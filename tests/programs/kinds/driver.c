/* A store's driver that is reached by name, through constant tables, through a pointer that
 * start-up code is handed, through one that cannot be followed, by way of whole cache lines, or
 * through a table that takes the place of another. */
#include <fragrt.h>

#include "tests/programs/kinds/kind.h"

typedef int read_t(uint32_t address, void *to, uint32_t size_bytes);

typedef struct {
    read_t *read;
} operations_t;

typedef struct {
    uint32_t number;
    const operations_t *operations;
} device_t;

static volatile uintptr_t medium = 0x20300000;
static volatile uint32_t failures;

NOINLINE static int read_medium(uint32_t address, void *to, uint32_t size_bytes)
{
    if (medium == 0 || failures != 0 || (WAY == 4 && (uintptr_t)to % FRAGRT_LINE_BYTES != 0))
        return -1;
    for (uint32_t i = 0; i < size_bytes; i++)
        ((uint8_t *)to)[i] = ((const volatile uint8_t *)medium)[address + i];
    return 0;
}

static const operations_t operations = {read_medium};
static const device_t flash = {1, &operations};
static const device_t *volatile chosen;
static volatile uintptr_t scrambled;

NOINLINE static void choose(const device_t *device)
{
    chosen = device;
}

static int read_first(uint32_t address, void *to, uint32_t size_bytes)
{
    return read_medium(address, to, size_bytes);
}

static int read_later(uint32_t address, void *to, uint32_t size_bytes)
{
    return size_bytes == 0 ? -1 : read_medium(address, to, size_bytes);
}

static const operations_t first_operations = {read_first};
static const operations_t later_operations = {read_later};
static device_t changing = {2, &first_operations};

int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    static FRAGRT_LINES(lines, 40);
    const device_t *device = WAY == 1 ? &flash : WAY == 5 ? &changing : chosen;
    HIDE(device);
    if (WAY == 4)
        return fragrt_read_by_lines(read_medium, lines, sizeof lines, address, to, size_bytes);
    if (WAY == 3)
        return ((read_t *)~scrambled)(address, to, size_bytes);
    if (WAY == 0)
        return read_medium(address, to, size_bytes);
    return device->operations->read(address, to, size_bytes);
}

void attach(void)
{
    if (WAY == 2)
        choose(&flash);
    if (WAY == 3)
        scrambled = ~(uintptr_t)read_medium;
}

void test(void)
{
    device_t *device = WAY == 5 ? &changing : 0;
    HIDE(device);
    if (WAY == 5)
        device[failures].operations = &later_operations;
    show(stir(1));
}
