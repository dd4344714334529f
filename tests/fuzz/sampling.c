/* What the harnesses of the formats of samples share. */
#include "formats/profile/samples_file.h"
#include "tests/fuzz/fuzz.h"

void fuzz_samples(const uint8_t *data, size_t size_bytes, samples_kind_t kind)
{
    const char *path = fuzz_file(data, size_bytes);
    assert(samples_kind_of(path) != SAMPLES_GMON || data[0] == 'g');
    const samples_t samples = samples_read(path, kind);
    assert(samples.buckets.count > 0);
    for (size_t i = 0; i < samples.buckets.count; i++) {
        const bucket_t *bucket = &samples.buckets.items[i];
        assert(bucket->count > 0 && bucket->first <= bucket->last);
        assert(bucket->first % 2 == 0 && bucket->last % 2 == 0);
        assert(i == 0 || bucket[-1].last < bucket->first);
    }
    free(samples.buckets.items);
}
