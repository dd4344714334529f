/* fragdump on a profile: its totals, or its whole run. */
#include <inttypes.h>
#include <stdio.h>

#include "debugger/dumps.h"
#include "formats/profile/profile.h"
#include "formats/profile/witness.h"

static void print_events(profile_t *profile)
{
    const uint32_t *events;
    for (size_t count; !ferror(stdout) && (count = profile_next(profile, &events)) > 0;)
        for (size_t i = 0; i < count; i++)
            printf("0x%" PRIx64 " %" PRIu32 "\n", profile->spans[events[i]].address,
                   profile->spans[events[i]].size_bytes);
}

static void add_totals(cJSON *summary, profile_t *profile)
{
    uint64_t fragments = 0;
    uint64_t instructions = 0;
    const uint32_t *events;
    for (size_t count; (count = profile_next(profile, &events)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            fragments += profile->spans[events[i]].ends_fragment;
            instructions += profile->spans[events[i]].instructions;
        }
    }
    dump_add_count(summary, "fragments", fragments);
    dump_add_count(summary, "instructions", instructions);
}

static void add_witness(cJSON *summary, const profile_t *profile)
{
    cJSON *rows = cJSON_AddArrayToObject(summary, "witness");
    for (size_t i = 0; i < profile->sighting_count; i++) {
        const sighting_t *seen = &profile->sightings[i];
        cJSON *row = dump_add_row(rows);
        cJSON_AddStringToObject(row, "seen", witness_kind_names[seen->kind]);
        dump_add_count(row, "address", seen->address);
        dump_add_count(row, "size_bytes", seen->size_bytes);
        dump_add_count(row, "by", seen->by);
        dump_add_count(row, "caller", seen->caller);
    }
}

static cJSON *summarise(profile_t *profile, bool lists_witness)
{
    cJSON *summary = dump_begin("profile", profile->version);
    cJSON_AddStringToObject(summary, "isa", format_isa_name(profile->isa));
    cJSON_AddStringToObject(summary, "program", profile->program_path);
    dump_add_hash(summary, "program_hash", profile->program_hash);
    dump_add_count(summary, "span_count", profile->span_count);
    dump_add_count(summary, "events", profile->event_count);
    add_totals(summary, profile);
    dump_add_count(summary, "file_bytes", profile->file_bytes);
    dump_add_count(summary, "sightings", profile->sighting_count);
    if (lists_witness)
        add_witness(summary, profile);
    return summary;
}

void dump_profile(const dump_request_t *request)
{
    profile_t *profile = profile_open(request->path);
    if (request->events)
        print_events(profile);
    else
        dump_finish(summarise(profile, request->json && profile->sighting_count > 0),
                    request->json);
    profile_close(profile);
}
