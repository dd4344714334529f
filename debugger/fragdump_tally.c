/* fragdump on a device's log. */
#include <stdio.h>

#include "debugger/dumps.h"
#include "formats/profile/tally.h"

void dump_tally(const dump_request_t *request)
{
    const tally_t log = tally_read(request->path);
    cJSON *summary = dump_begin("device log", log.header.version);
    char hash[2 * TALLY_HASH_BYTES + 1];
    uint64_t counted = 0;
    uint64_t used = 0;
    for (size_t i = 0; i < TALLY_HASH_BYTES; i++)
        snprintf(hash + 2 * i, 3, "%02x", log.header.image_hash[i]);
    for (size_t i = 0; i < log.counters.count; i++) {
        counted += tally_value(log.counters.items[i]);
        used += log.counters.items[i] > 0;
    }
    cJSON_AddStringToObject(summary, "image_hash_start", hash);
    dump_add_count(summary, "counters", log.counters.count);
    dump_add_count(summary, "units_a_counter", 1U << log.header.shift);
    dump_add_count(summary, "counters_used", used);
    dump_add_count(summary, "misses", log.header.misses);
    dump_add_count(summary, "misses_by_counters", counted);
    dump_finish(summary, request->json);
    free(log.counters.items);
}
