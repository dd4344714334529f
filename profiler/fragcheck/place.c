/* Code in the buffer has no symbols, and neither has code that was rewritten to stay in flash. But
 * most of a block's instructions are still the original's, so it is looked for there. It is named
 * only if one place fits better than any other. */
#include "profiler/fragcheck/place.h"

#include <string.h>

#include "partitioner/elf/demangle.h"

enum { LEAST_SCORE = 20, NEAR_WEIGHT = 8 };

static void name(place_t *place, const firmware_t *firmware, uint32_t address)
{
    static struct {
        const firmware_t *firmware;
        source_lines_t *lines;
    } opened[2];
    const size_t slot = opened[0].firmware && opened[0].firmware != firmware;
    const firmware_function_t *function = firmware_function_at(firmware, address);
    if (!function)
        return;
    if (!opened[slot].lines)
        opened[slot].lines = source_open(firmware->binary->path);
    opened[slot].firmware = firmware;
    place->function = demangle(function->name);
    if (!source_find(opened[slot].lines, address, &place->file, &place->line))
        place->file = NULL;
}

typedef struct {
    uint32_t score;
    uint32_t address; /* of the last instruction that is the same, up to the one that is sought */
} fit_t;

/* How well the block fits if the instruction at `address` is at `at` in the section. Those near it
 * count for more, as a block in a unit may run on into code from elsewhere. */
static fit_t fit_of(const firmware_t *firmware, const translation_t *block, uint32_t address,
                    const section_t *section, uint32_t at)
{
    fit_t fit = {0, (uint32_t)section->address + at};
    for (uint32_t i = 0, here = block->address; i < block->count; i++) {
        const uint32_t size_bytes = firmware_size_of(firmware, block->instructions[i]);
        const uint32_t there = at + here - address;
        const uint32_t distance = (here > address ? here - address : address - here) / 4;
        if (there < section->size_bytes && size_bytes <= section->size_bytes - there &&
            memcmp(section->bytes + there, &block->instructions[i], size_bytes) == 0) {
            fit.score += size_bytes / 2 * (NEAR_WEIGHT - MIN(distance, NEAR_WEIGHT - 1));
            fit.address = here <= address ? (uint32_t)section->address + there : fit.address;
        }
        here += size_bytes;
    }
    return fit;
}

static void search(place_t *place, const firmware_t *original, const translation_t *block)
{
    fit_t best = {LEAST_SCORE - 1, 0};
    bool is_alone = false;
    for (size_t i = 0; i < original->binary->sections.count; i++) {
        const section_t *section = &original->binary->sections.items[i];
        for (uint32_t at = 0; section->executable && at < section->size_bytes; at += 2) {
            const fit_t fit = fit_of(original, block, place->address, section, at);
            is_alone = fit.score > best.score || (is_alone && fit.score < best.score);
            best = fit.score > best.score ? fit : best;
        }
    }
    if (is_alone)
        name(place, original, best.address);
}

/* `block` holds the address, or is NULL. */
static place_t place_of(const trial_t *trial, uint32_t address, const translation_t *block)
{
    place_t place = {.address = address, .region = "code with no symbol"};
    if (trial_holds(trial->runtime, address)) {
        place.region = "the runtime";
        return place;
    }
    if (trial_holds(trial->buffer, address))
        place.region = "paged code";
    else if (block && !block->is_own)
        place.region = "memory that holds no code of the file";
    const section_t *home = binary_section_at(trial->firmware->binary, address);
    const bool is_added =
        home && trial->original && !binary_section_named(trial->original->binary, home->name);
    if (block && (is_added || trial_holds(trial->buffer, address)))
        search(&place, trial->original, block->whole ? block->whole : block);
    else if (!is_added && (!block || block->is_own))
        name(&place, trial->firmware, address);
    return place;
}

/* The packed firmware's callers cannot be followed through the runtime. */
places_t place_spot(const trial_t *trial, const spot_t *spot)
{
    places_t places = {0};
    const bool is_in_runtime = trial_holds(trial->runtime, spot->address);
    PUSH(places, place_of(trial, spot->address, is_in_runtime ? NULL : spot->block));
    if (is_in_runtime && spot->block)
        PUSH(places, place_of(trial, spot->block->address, spot->block));
    for (uint32_t i = 0; i < spot->caller_count && !trial->original; i++)
        PUSH(places, place_of(trial, spot->callers[i], NULL));
    return places;
}

places_t place_fault(const trial_t *trial, const fault_t *fault)
{
    places_t places = {0};
    for (size_t i = 0; i < TRIAL_RECENT_BLOCKS && fault->blocks[i]; i++) {
        const place_t place = place_of(trial, fault->blocks[i]->last_address, fault->blocks[i]);
        if (i == 0 || place.function)
            PUSH(places, place);
        if (place.function)
            break;
    }
    return places;
}
