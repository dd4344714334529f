/*
 * Makes SQLite take the same path in every run. Its path depends on the sizes that malloc rounds
 * to and on how blocks are ordered in memory, so it gets a heap of its own; and on its random
 * numbers, so they get a fixed seed.
 */
#include "examples/driver.h"

#include <sqlite3.h>
#include <string.h>

enum { ARENA_BYTES = 64 << 20, HEADER_BYTES = 16, SMALLEST_ORDER = 5, ORDER_COUNT = 32 };

/* A block is a power of two in size, header included. Freed blocks wait in one list a size. */
typedef struct Block {
    struct Block *next_free;
    int order;
} Block;

static _Alignas(HEADER_BYTES) uint8_t arena[ARENA_BYTES];
static size_t used_bytes;
static Block *free_blocks[ORDER_COUNT];

static Block *block_of(void *memory)
{
    return (Block *)((uint8_t *)memory - HEADER_BYTES);
}

static int order_for(int size_bytes)
{
    int order = 32 - __builtin_clz((unsigned)size_bytes + HEADER_BYTES - 1);
    return order < SMALLEST_ORDER ? SMALLEST_ORDER : order;
}

static int heap_round(int size_bytes)
{
    return (int)((1U << order_for(size_bytes)) - HEADER_BYTES);
}

static int heap_size(void *memory)
{
    return (1 << block_of(memory)->order) - HEADER_BYTES;
}

static void *heap_allocate(int size_bytes)
{
    int order = order_for(size_bytes);
    Block *block = free_blocks[order];
    if (block) {
        free_blocks[order] = block->next_free;
        return (uint8_t *)block + HEADER_BYTES;
    }
    if (ARENA_BYTES - used_bytes < (size_t)1 << order)
        return NULL;
    block = (Block *)(arena + used_bytes);
    block->order = order;
    used_bytes += (size_t)1 << order;
    return (uint8_t *)block + HEADER_BYTES;
}

static void heap_free(void *memory)
{
    Block *block = block_of(memory);
    block->next_free = free_blocks[block->order];
    free_blocks[block->order] = block;
}

static void *heap_resize(void *memory, int size_bytes)
{
    void *moved = heap_allocate(size_bytes);
    if (!moved)
        return NULL;
    int old_bytes = heap_size(memory);
    memcpy(moved, memory, (size_t)(old_bytes < size_bytes ? old_bytes : size_bytes));
    heap_free(memory);
    return moved;
}

static int heap_start(void *context)
{
    (void)context;
    return SQLITE_OK;
}

__attribute__((constructor)) static void make_repeatable(void)
{
    sqlite3_mem_methods heap = {
        .xMalloc = heap_allocate,
        .xFree = heap_free,
        .xRealloc = heap_resize,
        .xSize = heap_size,
        .xRoundup = heap_round,
        .xInit = heap_start,
    };
    if (sqlite3_config(SQLITE_CONFIG_MALLOC, &heap) != SQLITE_OK)
        driver_fail("cannot give SQLite its heap");
    sqlite3_test_control(SQLITE_TESTCTRL_PRNG_SEED, 1, NULL);
}

/* Stands in for dlopen, which a static program cannot use; the example loads no extensions. */
void *no_extensions(const char *path, int flags) __asm__("__wrap_dlopen");
void *no_extensions(const char *path, int flags)
{
    (void)path;
    (void)flags;
    return NULL;
}
