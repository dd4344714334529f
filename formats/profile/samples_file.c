#include "formats/profile/samples_file.h"

#include <elf.h>
#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "formats/base/container.h"
#include "formats/profile/samples_readers.h"

enum { PEEK_BYTES = 1 << 20, DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

static samples_kind_t kind_of(const uint8_t *data, size_t size_bytes)
{
    if (size_bytes == 0 || format_kind_of(data, size_bytes) != FORMAT_UNKNOWN ||
        memcmp(data, ELFMAG, SELFMAG) == 0)
        return SAMPLES_UNKNOWN;
    if (samples_look_like_gmon(data, size_bytes))
        return SAMPLES_GMON;
    if (samples_look_like_text(data, size_bytes))
        return SAMPLES_TEXT;
    return samples_look_like_swo(data, size_bytes) ? SAMPLES_SWO : SAMPLES_UNKNOWN;
}

samples_kind_t samples_kind_of(const char *path)
{
    uint8_t *start = NEW(uint8_t, PEEK_BYTES);
    const samples_kind_t kind = kind_of(start, input_peek(path, start, PEEK_BYTES));
    free(start);
    return kind;
}

/* By radix, as an emulator's trace has a hundred million of them. */
static void sort_addresses(u32s_t *addresses)
{
    uint32_t *spare = NEW(uint32_t, addresses->count);
    for (unsigned shift = 0; shift < 32; shift += DIGIT_BITS) {
        size_t starts[DIGITS + 1] = {0};
        uint32_t *from = addresses->items;
        for (size_t i = 0; i < addresses->count; i++)
            starts[(from[i] >> shift) % DIGITS + 1]++;
        for (size_t digit = 0; digit < DIGITS; digit++)
            starts[digit + 1] += starts[digit];
        for (size_t i = 0; i < addresses->count; i++)
            spare[starts[(from[i] >> shift) % DIGITS]++] = from[i];
        addresses->items = spare;
        spare = from;
    }
    free(spare);
}

static void count_addresses(samples_t *samples, u32s_t addresses)
{
    sort_addresses(&addresses);
    for (size_t i = 0, end = 0;
         i < addresses.count && samples->buckets.count <= SAMPLES_MAX_BUCKETS; i = end) {
        const uint32_t address = addresses.items[i] & ~1U;
        while (end < addresses.count && (addresses.items[end] & ~1U) == address)
            end++;
        PUSH(samples->buckets, (bucket_t){address, address, (uint32_t)(end - i)});
    }
    free(addresses.items);
}

samples_t samples_read(const char *path, samples_kind_t kind)
{
    samples_t samples = {.path = path, .kind = kind};
    if (kind == SAMPLES_GMON)
        samples_read_gmon(&samples);
    else
        count_addresses(&samples, kind == SAMPLES_SWO ? samples_read_swo(&samples)
                                                      : samples_read_text(&samples));
    if (samples.buckets.count > SAMPLES_MAX_BUCKETS)
        fail("%s: has more than the limit of %d different addresses; check that it is the right "
             "file",
             path, SAMPLES_MAX_BUCKETS);
    for (size_t i = 0; i < samples.buckets.count; i++)
        samples.total += samples.buckets.items[i].count;
    if (samples.total == 0)
        fail("%s: has no sample%s; take them while the firmware is at work%s", path,
             samples.asleep ? " but of a sleeping processor" : "",
             kind == SAMPLES_GMON ? ", and with a range that holds its code" : "");
    return samples;
}
