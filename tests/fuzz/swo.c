/* SWO packets, bare or in frames. */
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    fuzz_samples(data, size_bytes, SAMPLES_SWO);
}
