/* A miss log with its checksum mended. One that is accepted must encode to the same bytes. */
#include "formats/profile/misses.h"

#include <string.h>

#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    fuzz_seal_envelope(data, size_bytes);
    misses_t log = misses_read(fuzz_file(data, size_bytes));
    const bytes_t again = misses_encode(&log);
    assert(again.count == size_bytes && memcmp(again.items, data, size_bytes) == 0);
    free(again.items);
    misses_free(&log);
}
