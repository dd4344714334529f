/* A log is a copy of live RAM, so it has no checksum. What can be told is that it is cut short, or
 * that more than the rest of its array follows. */
#include "formats/profile/tally.h"

#include <string.h>

#include "common/input.h"
#include "formats/base/container.h"

enum { MAX_FILE_BYTES = 1 << 20 };

static bool is_blank(const uint8_t *bytes, size_t size_bytes)
{
    return size_bytes == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, size_bytes - 1) == 0);
}

bool tally_is_one(const char *path)
{
    uint8_t start[sizeof(tally_header_t) + 1];
    const size_t size_bytes = input_peek(path, start, sizeof start);
    return format_kind_of(start, size_bytes) == FORMAT_TALLY ||
           (size_bytes == sizeof start && is_blank(start, size_bytes));
}

static void require(const char *path, bool holds, const char *otherwise)
{
    if (!holds)
        format_damaged(path, FORMAT_TALLY, otherwise);
}

tally_t tally_read(const char *path)
{
    bytes_t file = input_read(path, MAX_FILE_BYTES);
    tally_t log = {0};
    if (file.count > sizeof log.header && is_blank(file.items, file.count)) {
        free(file.items);
        return log;
    }
    format_expect(path, file.items, file.count, FORMAT_TALLY, TALLY_VERSION);
    require(path, file.count >= sizeof log.header, "cut short");
    memcpy(&log.header, file.items, sizeof log.header);
    const size_t end = sizeof log.header + log.header.counter_count;
    require(path, log.header.counter_count > 0 && log.header.shift <= TALLY_MAX_SHIFT,
            "an impossible header");
    require(path, file.count >= end, "cut short");
    require(path, is_blank(file.items + end, file.count - end), "something else follows it");
    bytes_append(&log.counters, file.items + sizeof log.header, log.header.counter_count);
    free(file.items);
    return log;
}
