/* A device's log. One that is accepted has the counters that its header promises. */
#include "formats/profile/tally.h"

#include <string.h>

#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const char *path = fuzz_file(data, size_bytes);
    const tally_t log = tally_read(path);
    assert(log.counters.count == log.header.counter_count);
    assert(log.counters.count == 0 ||
           memcmp(log.counters.items, data + sizeof log.header, log.counters.count) == 0);
    free(log.counters.items);
}
