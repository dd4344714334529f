/* A profile with its checksums mended, and the start of its run. */
#include "formats/profile.h"
#include "formats/crc32.h"
#include "formats/le.h"
#include "formats/profile_layout.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_EVENTS = 1 << 14 };

static void seal(uint8_t *data, size_t size_bytes)
{
    if (size_bytes < PROFILE_AT_PATH)
        return;
    uint64_t part_bytes = PROFILE_AT_PATH + (uint64_t)le_get32(data + PROFILE_AT_PATH_BYTES);
    for (uint32_t crc = 0; part_bytes + PROFILE_CRC_BYTES <= size_bytes;) {
        crc = crc32_update(crc, data, part_bytes);
        le_put32(data + part_bytes, crc);
        data += part_bytes + PROFILE_CRC_BYTES;
        size_bytes -= part_bytes + PROFILE_CRC_BYTES;
        if (size_bytes < PROFILE_AT_SPANS)
            return;
        part_bytes = PROFILE_AT_SPANS + (uint64_t)le_get32(data + PROFILE_AT_SPAN_BYTES) +
                     le_get32(data + PROFILE_AT_CODED_BYTES);
    }
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    seal(data, size_bytes);
    profile_t *profile = profile_open(fuzz_file(data, size_bytes));
    const uint32_t *events = NULL;
    size_t done = 0;
    for (size_t count; done < MOST_EVENTS && (count = profile_next(profile, &events)) > 0;)
        for (; count > 0; count--, done++)
            assert(*events++ < profile->span_count);
    assert(done >= MOST_EVENTS || done == profile->event_count);
    profile_close(profile);
}
