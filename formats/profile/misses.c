/* Writing and reading a miss log. A run's last miss has its top bit set. */
#include "formats/profile/misses.h"

#include <string.h>

#include "formats/base/envelope.h"

enum { MISSES_VERSION = 1, MAX_FILE_BYTES = 4 * MISSES_MAX + 256 };
#define ENDS_RUN 0x80000000U

bytes_t misses_encode(const misses_t *log)
{
    bytes_t out = envelope_begin(FORMAT_MISSES_MAGIC, MISSES_VERSION);
    bytes_append(&out, log->image_hash, SHA256_BYTES);
    bytes_append_le(&out, log->unit_count, 4);
    bytes_append_le(&out, log->units.count, 4);
    for (size_t i = 0, run = 0; i < log->units.count; i++) {
        const bool ends_run = i + 1 == log->run_ends.items[run];
        bytes_append_le(&out, log->units.items[i] | (ends_run ? ENDS_RUN : 0), 4);
        run += ends_run;
    }
    envelope_seal(&out);
    return out;
}

misses_t misses_read(const char *path)
{
    envelope_t in = envelope_open(path, FORMAT_MISSES, MISSES_VERSION, MAX_FILE_BYTES);
    misses_t log = {.version = in.version};
    memcpy(log.image_hash, envelope_take(&in, 1, SHA256_BYTES), SHA256_BYTES);
    log.unit_count = envelope_take_le(&in, 4);
    const uint32_t count = envelope_take_le(&in, 4);
    envelope_require(&in, count <= MISSES_MAX, "too many misses");
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t word = envelope_take_le(&in, 4);
        envelope_require(&in, (word & ~ENDS_RUN) < log.unit_count, "no such unit");
        envelope_require(&in, (word & ENDS_RUN) || i + 1 < count, "its last run has no end");
        PUSH(log.units, word & ~ENDS_RUN);
        if (word & ENDS_RUN)
            PUSH(log.run_ends, i + 1);
    }
    envelope_require(&in, in.left_bytes == 0, "bytes that belong to no part");
    free(in.file.items);
    return log;
}

void misses_free(misses_t *log)
{
    free(log->run_ends.items);
    free(log->units.items);
}
