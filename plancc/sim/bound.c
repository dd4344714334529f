/* The lower bound: first loads, plus every reload that no use of the buffer could avoid.
 *
 * Between two entries of a unit lies an interval. A policy either pays for a reload, or keeps the
 * unit and so spends an area of size x time. At each step the kept units share what the running
 * unit leaves of the buffer, so their areas add up to no more than a known capacity. As in PFOO-L,
 * the bound keeps the intervals with the least area for their saving until that is used up.
 *
 * This holds however much time each step is said to take. If all took the same, a long loop that
 * fits would earn capacity for the rest of the run to spend, and the bound would fall to the first
 * loads. So time here is the number of bytes that a plain FIFO buffer has loaded: it stands still
 * while nothing competes for room, and those steps cost almost nothing to count.
 *
 * Intervals are summed in buckets by area per second saved. For any threshold T, each interval
 * costs at least min(its reload, its area / T) once the capacity is refunded at the same rate. That
 * sum is exact when T is a border between buckets, and the bound is the best of those. */
#include "plancc/sim/bound.h"

#include <float.h>
#include <string.h>

#include "common/memory.h"

/* A bucket's number is the exponent and leading bits of a double, for 2^-64 to 2^128. */
enum {
    FINE_BITS = 6,
    BUCKET_SHIFT = DBL_MANT_DIG - 1 - FINE_BITS,
    FIRST_BUCKET = (DBL_MAX_EXP - 1 - 64) << FINE_BITS,
    BUCKETS = 192 << FINE_BITS
};

typedef struct {
    uint64_t left_at;    /* the time after its last entry; 0 before the first */
    uint64_t fifo_until; /* the last time at which the FIFO buffer holds it */
    double bytes_per_second;
} unit_state_t;

typedef struct {
    double area, seconds;
} bucket_t;

struct bound {
    const uint32_t *size_bytes;
    const double *load_seconds;
    uint32_t unit_count, buffer_bytes;
    unit_state_t *units;
    uint64_t now, steps;
    double capacity;
    bucket_t buckets[BUCKETS];
};

bound_t *bound_new(uint32_t unit_count, const uint32_t *size_bytes, const double *load_seconds,
                   uint32_t buffer_bytes)
{
    bound_t *bound = NEW(bound_t, 1);
    bound->size_bytes = size_bytes;
    bound->load_seconds = load_seconds;
    bound->unit_count = unit_count;
    bound->buffer_bytes = buffer_bytes;
    bound->units = NEW(unit_state_t, unit_count);
    bound->now = 1;
    for (uint32_t unit = 0; unit < unit_count; unit++)
        bound->units[unit].bytes_per_second =
            load_seconds[unit] > 0 ? size_bytes[unit] / load_seconds[unit] : DBL_MAX;
    return bound;
}

static size_t bucket_of(double area_per_second)
{
    int64_t bits;
    memcpy(&bits, &area_per_second, sizeof bits);
    const int64_t bucket = (bits >> BUCKET_SHIFT) - FIRST_BUCKET;
    return (size_t)MIN(MAX(bucket, 0), BUCKETS - 1);
}

static double border_below(size_t bucket)
{
    const uint64_t bits = (uint64_t)(bucket + FIRST_BUCKET) << BUCKET_SHIFT;
    double border;
    memcpy(&border, &bits, sizeof border);
    return border;
}

static inline void add(bound_t *bound, const uint32_t *units, size_t count, double weight)
{
    const uint64_t buffer_bytes = bound->buffer_bytes;
    uint64_t now = bound->now;
    double capacity = bound->capacity;
    for (size_t i = 0; i < count; i++) {
        unit_state_t *unit = &bound->units[units[i]];
        if (unit->left_at == now)
            continue;
        const uint64_t size_bytes = bound->size_bytes[units[i]];
        if (unit->left_at != 0) {
            const double length = (double)(int64_t)(now - unit->left_at);
            bucket_t *bucket = &bound->buckets[bucket_of(length * unit->bytes_per_second)];
            bucket->area += weight * length * (double)size_bytes;
            bucket->seconds += weight * bound->load_seconds[units[i]];
        }
        /* A mask, because the CPU cannot predict a miss. */
        const uint64_t missed = -(uint64_t)(now > unit->fifo_until);
        const uint64_t spare_bytes = buffer_bytes - MIN(size_bytes, buffer_bytes);
        unit->fifo_until += (now + buffer_bytes - unit->fifo_until) & missed;
        now += size_bytes & missed;
        capacity += weight * (double)(int64_t)(size_bytes & missed) * (double)(int64_t)spare_bytes;
        unit->left_at = now;
    }
    bound->now = now;
    bound->capacity = capacity;
    bound->steps += count;
}

void bound_add(bound_t *bound, const uint32_t *units, size_t count)
{
    add(bound, units, count, 1);
}

void bound_add_weighted(bound_t *bound, const uint32_t *units, size_t count, double weight)
{
    add(bound, units, count, weight);
}

/* `error` is the most, as a fraction, that rounding has added to or taken from any sum. */
static double reload_seconds(bound_t *bound, double error)
{
    bucket_t *buckets = bound->buckets;
    for (size_t i = BUCKETS - 1; i > 0; i--)
        buckets[i - 1].seconds += buckets[i].seconds;
    double best = 0;
    double area_below = 0;
    for (size_t i = 1; i < BUCKETS; i++) {
        area_below += buckets[i - 1].area;
        const double excess = area_below * (1 - error) - bound->capacity * (1 + error);
        best = MAX(best, buckets[i].seconds * (1 - error) + excess / border_below(i));
    }
    return best;
}

double bound_finish(bound_t *bound)
{
    const double error = (double)(bound->steps + BUCKETS) * DBL_EPSILON;
    double first_seconds = 0;
    for (uint32_t unit = 0; unit < bound->unit_count; unit++)
        if (bound->units[unit].left_at != 0)
            first_seconds += bound->load_seconds[unit];
    const double seconds = first_seconds * (1 - error) + reload_seconds(bound, error);
    free(bound->units);
    free(bound);
    return seconds;
}
