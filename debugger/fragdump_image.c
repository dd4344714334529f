/* fragdump on an image: its totals, its parts for firmware, what stays resident and why, and on
 * request every unit and every stretch of flash. Addresses are shown as they are in the program,
 * with the base added. */
#include "debugger/dumps.h"
#include "formats/image/image_firmware.h"
#include "formats/image/image_remains.h"
#include "formats/image/image_squeeze.h"

static void add_totals(cJSON *summary, const image_t *image)
{
    uint64_t paged_bytes = 0;
    uint64_t resident_bytes = 0;
    uint64_t code_bytes = 0;
    uint64_t largest_bytes = 0;
    for (size_t i = 0; i < image->pieces.count; i++)
        if (!(image->pieces.items[i].flags & IMAGE_PIECE_COPY))
            paged_bytes += image->pieces.items[i].size_bytes;
    for (size_t i = 0; i < image->residents.count; i++)
        resident_bytes += image->residents.items[i].size_bytes;
    for (size_t i = 0; i < image->units.count; i++) {
        code_bytes += image->units.items[i].code_bytes;
        largest_bytes = MAX(largest_bytes, image->units.items[i].code_bytes);
    }
    dump_add_count(summary, "text_bytes", image->text_bytes);
    dump_add_count(summary, "paged_bytes", paged_bytes);
    dump_add_count(summary, "resident_bytes", resident_bytes);
    dump_add_count(summary, "code_bytes", code_bytes);
    dump_add_count(summary, "stored_bytes", image->payload.count);
    dump_add_count(summary, "table_bytes", image->tables.count);
    dump_add_count(summary, "largest_unit_bytes", largest_bytes);
}

static void add_residents(cJSON *rows, const image_t *image)
{
    for (size_t i = 0; i < image->residents.count; i++) {
        const image_resident_t *resident = &image->residents.items[i];
        cJSON *row = dump_add_row(rows);
        dump_add_address(row, "address", image->base + resident->address);
        dump_add_count(row, "size_bytes", resident->size_bytes);
        cJSON_AddStringToObject(row, "function", image_name(image, resident->function));
        cJSON_AddStringToObject(row, "reason", image_name(image, resident->reason));
    }
}

static void add_units(cJSON *rows, const image_t *image)
{
    for (size_t i = 0; i < image->units.count; i++) {
        const image_unit_t *unit = &image->units.items[i];
        cJSON *row = dump_add_row(rows);
        dump_add_count(row, "unit", i);
        dump_add_count(row, "code_bytes", unit->code_bytes);
        dump_add_count(row, "stored_bytes", unit->stored_bytes);
        cJSON_AddStringToObject(row, "function", image_name(image, unit->function));
        cJSON_AddStringToObject(row, "file", image_name(image, unit->file));
        dump_add_count(row, "line", unit->line);
    }
}

static void add_firmware(cJSON *summary, const image_firmware_t *firmware)
{
    dump_add_address(summary, "features", firmware->features);
    dump_add_address(summary, "vectors", firmware->vectors);
    dump_add_count(summary, "vector_count", firmware->vector_count);
    cJSON *rows = cJSON_AddArrayToObject(summary, "hooks");
    for (size_t i = 0; i < HOOK_COUNT; i++) {
        if (firmware->hooks[i] == IMAGE_NO_HOOK)
            continue;
        cJSON *row = dump_add_row(rows);
        dump_add_address(row, "address", firmware->hooks[i]);
        cJSON_AddStringToObject(row, "function", image_hook_names[i]);
    }
}

static void add_remains(cJSON *summary, const image_remains_t *remains)
{
    uint64_t data_bytes = 0;
    for (size_t i = 0; i < remains->kept.count; i++)
        data_bytes += remains->kept.items[i].size_bytes;
    dump_add_count(summary, "kept_data_bytes", data_bytes);
    dump_add_count(summary, "rewritten_bytes", remains->code.count);
    dump_add_count(summary, "entry_count", remains->entries.count);
    dump_add_count(summary, "switch_table_bytes", remains->moved_tables.count);
    dump_add_count(summary, "thunk_bytes", remains->thunks.count);
}

static void add_squeeze(cJSON *summary, const image_squeeze_t *squeeze)
{
    uint64_t sizes[SQUEEZE_STRETCH_KINDS] = {0};
    for (size_t i = 0; i < squeeze->flash_count; i++)
        sizes[squeeze->stretches.items[i].kind] += squeeze->stretches.items[i].new_bytes;
    dump_add_count(summary, "budget_bytes", squeeze->budget_bytes);
    dump_add_count(summary, "kept_bytes", sizes[SQUEEZE_KEPT]);
    dump_add_count(summary, "skeleton_bytes", sizes[SQUEEZE_SKELETON]);
    dump_add_count(summary, "stretch_count", squeeze->stretches.count);
    dump_add_count(summary, "fixup_count", squeeze->fixups.count + squeeze->unit_fixups.count);
    dump_add_count(summary, "handler_count", squeeze->handlers.count);
    dump_add_count(summary, "ram_array_bytes", squeeze->ram_bytes);
}

static void add_stretches(cJSON *rows, const image_squeeze_t *squeeze)
{
    static const char *const kinds[SQUEEZE_STRETCH_KINDS] = {[SQUEEZE_KEPT] = "kept",
                                                             [SQUEEZE_SKELETON] = "skeleton",
                                                             [SQUEEZE_GAP] = "gap",
                                                             [SQUEEZE_RUNTIME] = "runtime"};
    for (size_t i = 0; i < squeeze->stretches.count; i++) {
        const squeeze_stretch_t *stretch = &squeeze->stretches.items[i];
        cJSON *row = dump_add_row(rows);
        dump_add_address(row, "address", stretch->address);
        dump_add_count(row, "old_bytes", stretch->old_bytes);
        dump_add_count(row, "new_bytes", stretch->new_bytes);
        cJSON_AddStringToObject(row, "kind", kinds[stretch->kind]);
    }
}

void dump_image(const dump_request_t *request)
{
    image_t *image = image_read(request->path);
    cJSON *summary = dump_begin("image", image->version);
    cJSON_AddStringToObject(summary, "isa", format_isa_name(image->isa));
    dump_add_hash(summary, "image_hash", image->hash);
    dump_add_hash(summary, "program_hash", image->program_hash);
    dump_add_address(summary, "base", image->base);
    cJSON_AddStringToObject(summary, "unit_kind", image_units_names[image->kind]);
    dump_add_count(summary, "unit_count", image->units.count);
    dump_add_count(summary, "piece_count", image->pieces.count);
    size_t copies = 0;
    for (size_t i = 0; i < image->pieces.count; i++)
        copies += image->pieces.items[i].flags & IMAGE_PIECE_COPY;
    dump_add_count(summary, "copy_count", copies);
    dump_add_count(summary, "door_count", image->doors.count);
    add_totals(summary, image);
    if (image->remains)
        add_remains(summary, image->remains);
    if (image->squeeze)
        add_squeeze(summary, image->squeeze);
    if (image->firmware)
        add_firmware(summary, image->firmware);
    add_residents(cJSON_AddArrayToObject(summary, "residents"), image);
    if (request->units)
        add_units(cJSON_AddArrayToObject(summary, "units"), image);
    if (request->units && image->squeeze)
        add_stretches(cJSON_AddArrayToObject(summary, "stretches"), image->squeeze);
    dump_finish(summary, request->json);
    image_free(image);
}
