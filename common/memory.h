/* Allocation that never returns NULL, and growable arrays. */
#ifndef COMMON_MEMORY_H
#define COMMON_MEMORY_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

void *memory_zeroed(size_t count, size_t item_bytes);
void *memory_copy(const void *items, size_t count, size_t item_bytes);
char *memory_format(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Returns `items`, moved if need be so that `wanted` items fit. */
void *memory_reserve(void *items, size_t *capacity, size_t wanted, size_t item_bytes);

/* qsort that accepts an empty array. */
void memory_sort(void *items, size_t count, size_t item_bytes,
                 int (*compare)(const void *, const void *));

/* Of `count` rising keys that lie `stride_bytes` apart, how many are at most `key`. */
size_t memory_count_up_to(const uint32_t *first_key, size_t count, size_t stride_bytes,
                          uint32_t key);

#define NEW(type, count) ((type *)memory_zeroed((count), sizeof(type)))
#define COPY(items, count) memory_copy((items), (count), sizeof *(items))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* A growable array. It starts zeroed; free(v.items) releases it. */
#define VECTOR(type)                                                                               \
    struct {                                                                                       \
        type *items; /* NOLINT(bugprone-macro-parentheses) */                                      \
        size_t count, capacity;                                                                    \
    }
#define RESERVE(v, wanted)                                                                         \
    ((v).items = (v).capacity >= (wanted) && (v).items                                             \
                     ? (v).items                                                                   \
                     : memory_reserve((v).items, &(v).capacity, (wanted), sizeof *(v).items))
#define PUSH(v, ...) (RESERVE(v, (v).count + 1), (v).items[(v).count] = (__VA_ARGS__), (v).count++)
#define SORT(v, compare) memory_sort((v).items, (v).count, sizeof *(v).items, (compare))
#define COUNT_UP_TO(v, field, key)                                                                 \
    ((v).count ? memory_count_up_to(&(v).items->field, (v).count, sizeof *(v).items, (key)) : 0)

typedef VECTOR(uint8_t) bytes_t;
typedef VECTOR(uint32_t) u32s_t;
typedef VECTOR(uint64_t) u64s_t;

/* Appends `size_bytes` of `data`, or of zeros if it is NULL. Returns where they start. */
size_t bytes_append(bytes_t *bytes, const void *data, size_t size_bytes);

/* Appends the low `width_bytes` of `value`, little-endian. */
void bytes_append_le(bytes_t *bytes, uint64_t value, size_t width_bytes);

/* Pads with zeros to a multiple of `alignment`. */
void bytes_align(bytes_t *bytes, size_t alignment);

#endif
