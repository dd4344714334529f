/* fragdump on an image: its totals, what stays resident and why, and on request every unit.
 * Addresses are shown as they are in the program, with the base added. */
#include "debugger/dumps.h"
#include "formats/image/image.h"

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
    add_residents(cJSON_AddArrayToObject(summary, "residents"), image);
    if (request->units)
        add_units(cJSON_AddArrayToObject(summary, "units"), image);
    dump_finish(summary, request->json);
    image_free(image);
}
