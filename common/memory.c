#include "common/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"

static void *checked(void *memory)
{
    if (!memory)
        fail("out of memory; close other programs or use a smaller input");
    return memory;
}

void *memory_zeroed(size_t count, size_t item_bytes)
{
    return checked(calloc(count ? count : 1, item_bytes));
}

void *memory_copy(const void *items, size_t count, size_t item_bytes)
{
    void *copy = checked(reallocarray(NULL, count ? count : 1, item_bytes));
    return count ? memcpy(copy, items, count * item_bytes) : copy;
}

char *memory_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = NULL;
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return checked(length < 0 ? NULL : text);
}

void *memory_reserve(void *items, size_t *capacity, size_t wanted, size_t item_bytes)
{
    *capacity = MAX(wanted, *capacity + *capacity / 2 + 8);
    return checked(reallocarray(items, *capacity, item_bytes));
}

void memory_sort(void *items, size_t count, size_t item_bytes,
                 int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(items, count, item_bytes, compare);
}

size_t memory_count_up_to(const uint32_t *first_key, size_t count, size_t stride_bytes,
                          uint32_t key)
{
    size_t low = 0;
    while (low < count) {
        const size_t middle = low + (count - low) / 2;
        if (*(const uint32_t *)((const char *)first_key + middle * stride_bytes) <= key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

size_t bytes_append(bytes_t *bytes, const void *data, size_t size_bytes)
{
    const size_t start = bytes->count;
    RESERVE(*bytes, start + size_bytes);
    if (data)
        memcpy(bytes->items + start, data, size_bytes);
    else
        memset(bytes->items + start, 0, size_bytes);
    bytes->count += size_bytes;
    return start;
}

void bytes_append_le(bytes_t *bytes, uint64_t value, size_t width_bytes)
{
    for (size_t i = 0; i < width_bytes; i++)
        PUSH(*bytes, (uint8_t)(value >> (8 * i)));
}

void bytes_align(bytes_t *bytes, size_t alignment)
{
    bytes_append(bytes, NULL, (alignment - bytes->count % alignment) % alignment);
}
