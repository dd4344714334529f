/* fragdump on a miss log. */
#include "debugger/dumps.h"
#include "formats/profile/misses.h"

void dump_misses(const dump_request_t *request)
{
    misses_t log = misses_read(request->path);
    cJSON *summary = dump_begin("miss log", log.version);
    dump_add_hash(summary, "image_hash", log.image_hash);
    dump_add_count(summary, "unit_count", log.unit_count);
    dump_add_count(summary, "runs", log.run_ends.count);
    dump_add_count(summary, "misses", log.units.count);
    dump_finish(summary, request->json);
    misses_free(&log);
}
