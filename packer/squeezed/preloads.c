/* Fills in the record that each use of fragrt_preload leaves in flash: the units that hold its
 * function, and the runtime's function that loads them. */
#include <string.h>

#include "common/warn.h"
#include "formats/base/le.h"
#include "packer/squeezed/steps.h"

/* Either may have the code bit. */
static const symbol_t *function_at(const binary_t *binary, uint32_t pointer)
{
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->address / 2 == pointer / 2 &&
            symbol->size_bytes > 0)
            return symbol;
    }
    return NULL;
}

static u32s_t list_units(const image_t *image, const symbol_t *function)
{
    u32s_t units = {0};
    bool *is_listed = NEW(bool, image->units.count);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        const bool is_copy = i > 0 && piece[-1].address == piece->address;
        if (is_copy ||
            image->base + piece->address - function->address / 2 * 2 >= function->size_bytes ||
            is_listed[piece->unit])
            continue;
        is_listed[piece->unit] = true;
        PUSH(units, piece->unit);
    }
    free(is_listed);
    return units;
}

/* A ring may leave the room of one unit unused at its end. */
static void fill_record(const squeezed_t *squeezed, const symbol_t *function, uint8_t *place)
{
    const u32s_t units = list_units(squeezed->image, function);
    uint32_t count = 0;
    for (uint32_t used_bytes = 0, largest_bytes = 0;
         count < units.count && count < SQUEEZED_PRELOAD_UNITS; count++) {
        const uint32_t size_bytes = squeezed->image->units.items[units.items[count]].code_bytes;
        used_bytes += size_bytes;
        largest_bytes = MAX(largest_bytes, size_bytes);
        if (count > 0 && used_bytes + largest_bytes > squeezed->setup.buffer_bytes)
            break;
        le_put(place + offsetof(squeezed_preload_t, units) + sizeof(uint16_t) * count,
               units.items[count], sizeof(uint16_t));
    }
    if (count < units.count)
        warn_that("%s: fragrt_preload can load only %u of the %zu units of '%s', so that may still "
                  "miss; keep it with --resident, or raise --cb",
                  squeezed->job->binary->path, count, units.count, function->name);
    le_put(place + offsetof(squeezed_preload_t, count), count, sizeof(uint16_t));
    le_put32(place + offsetof(squeezed_preload_t, load),
             linker_value(squeezed->linker, "squeezed_preload"));
    free(units.items);
}

void squeezed_list_preloads(const squeezed_t *squeezed)
{
    const binary_t *binary = squeezed->job->binary;
    for (size_t i = 0; (squeezed->part->facts & SQUEEZE_PRELOADS) && i < binary->symbols.count;
         i++) {
        const symbol_t *record = &binary->symbols.items[i];
        if (record->size_bytes != sizeof(squeezed_preload_t) ||
            !strstr(record->name, SQUEEZE_PRELOAD_NAME))
            continue;
        const uint8_t *before = binary_bytes_at(binary, record->address, record->size_bytes);
        uint8_t *after =
            squeezed_bytes_at(squeezed, (uint32_t)record->address, (uint32_t)record->size_bytes);
        const symbol_t *function = before ? function_at(binary, le_get32(before)) : NULL;
        if (function && after)
            fill_record(squeezed, function, after);
    }
}
