/* gprof's gmon.out, with addresses of 4 bytes. Only its histograms are used. */
#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "formats/base/le.h"
#include "formats/profile/samples_readers.h"

#define MAGIC "gmon"

enum { MAGIC_BYTES = 4, HEADER_BYTES = 20, VERSION = 1 };
enum { TAG_HISTOGRAM, TAG_ARC, TAG_BLOCK_COUNTS };
enum { AT_LOW = 0, AT_HIGH = 4, AT_BUCKETS = 8, HISTOGRAM_BYTES = 32, COUNT_BYTES = 2 };
enum { ARC_BYTES = 12, BLOCK_COUNT_BYTES = 8, WORD_BYTES = 4 };

typedef struct {
    samples_t *samples;
    bytes_t file;
    size_t at;
    bool is_big_endian;
} reader_t;

bool samples_look_like_gmon(const uint8_t *data, size_t size_bytes)
{
    return size_bytes >= MAGIC_BYTES && memcmp(data, MAGIC, MAGIC_BYTES) == 0 &&
           (size_bytes == MAGIC_BYTES || data[MAGIC_BYTES] < '\t');
}

static void require(const reader_t *reader, bool holds, const char *detail)
{
    if (!holds)
        fail("%s: damaged gmon.out (%s); take the samples again", reader->samples->path, detail);
}

static const uint8_t *take(reader_t *reader, uint64_t size_bytes)
{
    require(reader, size_bytes <= reader->file.count - reader->at, "cut short");
    reader->at += size_bytes;
    return reader->file.items + reader->at - size_bytes;
}

static uint32_t word_at(const reader_t *reader, const uint8_t *place)
{
    return reader->is_big_endian ? __builtin_bswap32(le_get32(place)) : le_get32(place);
}

/* The least offset that a writer puts in this bucket or a later one. */
static uint64_t bucket_start(uint64_t index, uint64_t range_bytes, uint64_t count)
{
    return (index * range_bytes + count - 1) / count;
}

static void take_histogram(reader_t *reader)
{
    const uint8_t *head = take(reader, HISTOGRAM_BYTES);
    const uint32_t low = word_at(reader, head + AT_LOW);
    const uint32_t high = word_at(reader, head + AT_HIGH);
    const uint64_t count = word_at(reader, head + AT_BUCKETS);
    /* A core that cannot be sampled gives 0xffffffff, and OpenOCD's range for that wraps round. */
    if (high <= 1 && high < low && high - low == 2 * count) {
        take(reader, count * COUNT_BYTES);
        return;
    }
    require(reader, low <= high && count <= high - low,
            "a histogram's range is impossible, or it is of a 64-bit program");
    const uint8_t *counts = take(reader, count * COUNT_BYTES);
    for (uint64_t i = 0; i < count; i++) {
        const uint32_t seen = le_get16(counts + i * COUNT_BYTES);
        if (seen == 0 || reader->samples->buckets.count > SAMPLES_MAX_BUCKETS)
            continue;
        const uint32_t first = low + (uint32_t)bucket_start(i, high - low, count);
        const uint32_t last = (low + (uint32_t)bucket_start(i + 1, high - low, count) - 1) & ~1U;
        PUSH(reader->samples->buckets,
             (bucket_t){first < last ? (first + 1) & ~1U : last, last, seen});
    }
}

/* For a big-endian target, OpenOCD still writes its counts low byte first, and gprof does not. Most
 * counts are small, so the right order is the one with the smaller sum. */
static void settle_counts(samples_t *samples)
{
    bucket_t *buckets = samples->buckets.items;
    int64_t gain = 0;
    for (size_t i = 0; i < samples->buckets.count; i++)
        gain += (int64_t)buckets[i].count - __builtin_bswap16((uint16_t)buckets[i].count);
    for (size_t i = 0; gain > 0 && i < samples->buckets.count; i++)
        buckets[i].count = __builtin_bswap16((uint16_t)buckets[i].count);
}

static int by_first(const void *a, const void *b)
{
    return COMPARE(((const bucket_t *)a)->first, ((const bucket_t *)b)->first);
}

/* Histograms of one range add up. */
static void join_buckets(const reader_t *reader)
{
    samples_t *samples = reader->samples;
    SORT(samples->buckets, by_first);
    size_t count = 0;
    for (size_t i = 0; i < samples->buckets.count; i++) {
        const bucket_t bucket = samples->buckets.items[i];
        bucket_t *before = count ? &samples->buckets.items[count - 1] : NULL;
        if (!before || before->last < bucket.first) {
            samples->buckets.items[count++] = bucket;
            continue;
        }
        require(reader, before->first == bucket.first && before->last == bucket.last,
                "its histograms overlap");
        before->count += MIN(bucket.count, UINT32_MAX - before->count);
    }
    samples->buckets.count = count;
}

void samples_read_gmon(samples_t *samples)
{
    reader_t reader = {samples, input_read(samples->path, SAMPLES_MAX_FILE_BYTES), 0, false};
    const uint8_t *version = take(&reader, HEADER_BYTES) + MAGIC_BYTES;
    reader.is_big_endian = version[0] == 0;
    require(&reader, word_at(&reader, version) == VERSION, "its version is not 1");
    while (reader.at < reader.file.count) {
        const uint8_t tag = *take(&reader, 1);
        require(&reader, tag <= TAG_BLOCK_COUNTS, "a record is of an unknown kind");
        if (tag == TAG_HISTOGRAM)
            take_histogram(&reader);
        else if (tag == TAG_ARC)
            take(&reader, ARC_BYTES);
        else
            take(&reader,
                 (uint64_t)word_at(&reader, take(&reader, WORD_BYTES)) * BLOCK_COUNT_BYTES);
    }
    if (reader.is_big_endian)
        settle_counts(samples);
    if (samples->buckets.count <= SAMPLES_MAX_BUCKETS)
        join_buckets(&reader);
    free(reader.file.items);
}
