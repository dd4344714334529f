#include "plancc/sim/firmware.h"

#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/image_firmware.h"
#include "formats/image/image_squeeze.h"
#include "formats/profile/witness.h"
#include "partitioner/firmware/survey.h"
#include "partitioner/load/isas.h"
#include "plancc/sim/idle.h"

void firmware_use_inner_store(cost_t *cost)
{
    strcpy(cost->name, "inner");
    cost->request_seconds = 1 / cost->cpu_hertz;
    cost->byte_seconds = cost->sector_seconds = 0;
    cost->block_bytes = cost->sector_bytes = 0;
}

void firmware_fit_to_image(cost_t *cost, const image_t *image)
{
    const image_firmware_t *firmware = image->firmware;
    if (!firmware)
        return;
    if (image_is_squeezed_with(image, SQUEEZE_EXTRA_INNER))
        firmware_use_inner_store(cost);
    cost->tolls = tolls_find(image->isa, image->squeeze != NULL, firmware->features);
    cost->has_driver = firmware->hooks[HOOK_READ] != IMAGE_NO_HOOK ||
                       firmware->hooks[HOOK_READ_BLOCKING] != IMAGE_NO_HOOK;
}

static bool defines(const binary_t *binary, image_hook_t hook)
{
    const symbol_t *symbol = binary_symbol_named(binary, image_hook_names[hook]);
    return symbol && symbol->defined;
}

void firmware_fit_to_program(cost_t *cost, const program_t *program)
{
    if (program->isa->image_version < IMAGE_FIRST_VERSION_WITH_PARTS)
        return;
    const survey_t *survey = program->isa_data;
    cost->tolls = tolls_find(program->isa->id, survey->squeeze != NULL, survey->features);
    cost->has_driver =
        defines(program->binary, HOOK_READ) || defines(program->binary, HOOK_READ_BLOCKING);
}

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void mark_handlers(profile_t *profile)
{
    u32s_t handlers = {0};
    for (size_t i = 0; i < profile->sighting_count; i++)
        if (profile->sightings[i].kind == SEEN_HANDLER_ENTRY)
            PUSH(handlers, profile->sightings[i].address);
    SORT(handlers, by_value);
    for (uint32_t i = 0; handlers.count > 0 && i < profile->span_count; i++) {
        const uint32_t address = (uint32_t)profile->spans[i].address;
        if (bsearch(&address, handlers.items, handlers.count, sizeof address, by_value))
            profile->marks[i] |= SPAN_STARTS_HANDLER;
    }
    free(handlers.items);
}

static void mark_ends(profile_t *profile, const binary_t *binary, const isa_t *isa)
{
    for (uint32_t i = 0; i < profile->span_count; i++) {
        const profile_span_t *span = &profile->spans[i];
        const uint8_t *code = binary_bytes_at(binary, span->address, span->size_bytes);
        uint32_t last = 0;
        for (uint32_t at = 0; code && span->ends_fragment && at < span->size_bytes;
             at += isa->instruction_bytes((const uint8_t *)&last))
            last = (uint32_t)le_get(code + at, MIN(span->size_bytes - at, sizeof last));
        const traced_flow_t flow = last ? isa->tracing->trace(&last, 0, 0).flow : TRACED_ON;
        if (flow == TRACED_RETURN || flow == TRACED_CALL_INDIRECT || flow == TRACED_JUMP_INDIRECT)
            profile->marks[i] |= SPAN_LEAVES_BY_ADDRESS;
    }
}

void firmware_mark_run(profile_t *profile, const char *binary_path, const char *idle_names)
{
    const tracing_t *tracing = isa_with_id(profile->isa)->tracing;
    if (idle_names && !tracing)
        fail("%s: is not of firmware, and so has no idle loop; leave out --idle", profile->path);
    if (idle_names && !binary_path)
        fail("%s: its program is gone or has changed, and --idle needs it; name it with --binary",
             profile->path);
    if (!tracing)
        return;
    profile->marks = NEW(uint8_t, profile->span_count);
    mark_handlers(profile);
    if (!binary_path)
        return;
    binary_t *binary = binary_open(binary_path);
    mark_ends(profile, binary, isa_with_id(profile->isa));
    idle_mark(profile, binary, tracing, idle_names);
    binary_close(binary);
}
