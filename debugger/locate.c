/* fragdump --at: from an address in a crash to its source line.
 *
 * A crash may have damaged the runtime's tables, so the unit is known by its own bytes. It starts
 * at the nearest place before the address that has a unit's first record, and after it mostly that
 * unit's code: relocations and links change the rest. */
#include <inttypes.h>
#include <string.h>

#include "common/fail.h"
#include "common/options.h"
#include "debugger/dumps.h"
#include "debugger/snapshot.h"
#include "formats/base/le.h"
#include "formats/image/image_squeeze.h"
#include "partitioner/elf/binary.h"
#include "partitioner/elf/demangle.h"
#include "partitioner/elf/source.h"
#include "runtime/firmware/names.h"

enum { VALUE_BYTES = 2 };

/* The ports that put a name, which is `first` plus a token, in an exception's frame in place of an
 * address in the buffer. */
static const struct {
    format_isa_t isa;
    uint64_t first, count;
} names[] = {
    {FORMAT_ISA_THUMB, FIRMWARE_NAME, FIRMWARE_NAMES},
    {FORMAT_ISA_RV32, FIRMWARE_NAME, FIRMWARE_NAMES},
};

typedef struct {
    uint32_t unit, offset;
} place_t;

static bool has_wide_records(const image_t *image)
{
    return image->shape.value_bits == IMAGE_WIDE_VALUE_BITS;
}

static bool read_name(const image_t *image, uint64_t address, place_t *place)
{
    size_t row = 0;
    while (row < COUNT_OF(names) && names[row].isa != image->isa)
        row++;
    if (row == COUNT_OF(names) || address - names[row].first >= names[row].count)
        return false;
    const uint32_t token =
        (uint32_t)(address - names[row].first) & ~format_isa_code_bit(image->isa);
    const uint32_t offset_bits = image->squeeze ? SQUEEZE_OFFSET_BITS : image->shape.offset_bits;
    *place = (place_t){token >> offset_bits, token & ((1U << offset_bits) - 1)};
    return place->unit < image->units.count &&
           place->offset < image->units.items[place->unit].code_bytes;
}

/* The unit that a record here would name; often none that exists. */
static uint64_t unit_named_at(const image_t *image, const uint8_t *record)
{
    place_t place;
    if (image->squeeze) /* its runtime puts the unit's name there */
        return read_name(image, le_get32(record + sizeof(uint32_t)), &place) && place.offset == 0
                   ? place.unit
                   : UINT64_MAX;
    const uint64_t key = le_get(record, image->shape.record_bytes) >> image->shape.value_bits;
    return has_wide_records(image) ? (key - IMAGE_WIDE_UNIT_KEY) / 2 : key;
}

static bool looks_like(const image_t *image, uint32_t unit, const uint8_t *code, size_t room_bytes)
{
    const size_t size_bytes = MIN(image->units.items[unit].code_bytes, room_bytes);
    bytes_t plain = {0};
    image_plain_unit(image, unit, &plain);
    size_t same = 0;
    for (size_t i = 0; i < size_bytes; i++)
        same += code[i] == plain.items[i];
    const bool is_like =
        (image->squeeze || memcmp(code, plain.items, VALUE_BYTES) == 0) && 3 * same >= size_bytes;
    free(plain.items);
    return is_like;
}

static place_t find_in_memory(const dump_request_t *request, const image_t *image, uint64_t address)
{
    const uint64_t ram = request->ram ? options_integer("--ram", request->ram, 0, UINT64_MAX) : 0;
    const snapshot_t snapshot = snapshot_read(request->memory_path, request->ram ? &ram : NULL,
                                              address, IMAGE_MAX_UNIT_BYTES);
    const size_t at = address - snapshot.address;
    for (uint32_t offset = 0; offset <= at; offset++) {
        const uint8_t *start = snapshot.bytes.items + at - offset;
        const size_t room_bytes = snapshot.bytes.count - (at - offset);
        if (room_bytes < MAX(image->shape.record_bytes, VALUE_BYTES))
            continue;
        const uint64_t unit = unit_named_at(image, start);
        if (unit < image->units.count && offset < image->units.items[unit].code_bytes &&
            looks_like(image, (uint32_t)unit, start, room_bytes)) {
            free(snapshot.bytes.items);
            return (place_t){(uint32_t)unit, offset};
        }
    }
    fail("%s: has no unit of %s at 0x%" PRIx64 "; give an address in the code buffer, and the "
         "image that was packed",
         request->memory_path, request->path, address);
}

/* Whatever follows a piece's body stands for the branch that ended it. */
static bool find_original(const image_t *image, place_t place, uint64_t *address)
{
    const image_piece_t *last = NULL;
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (piece->unit == place.unit && piece->offset <= place.offset &&
            (!last || piece->offset > last->offset ||
             (piece->offset == last->offset && piece->body_bytes > last->body_bytes)))
            last = piece;
    }
    if (!last)
        return false;
    const uint32_t most = MIN(last->body_bytes, last->size_bytes - 1U);
    *address = image->base + last->address + MIN(place.offset - last->offset, most);
    return true;
}

static char *function_at(const image_t *image, const binary_t *binary, uint64_t address)
{
    const symbol_t *best = NULL;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const uint64_t start = symbol->address & ~(uint64_t)format_isa_code_bit(image->isa);
        if (symbol->type == STT_FUNC && symbol->defined && address - start < symbol->size_bytes &&
            (!best || strlen(symbol->name) < strlen(best->name)))
            best = symbol;
    }
    return demangle(best ? best->name : "");
}

static void add_source(cJSON *object, const dump_request_t *request, const image_t *image,
                       uint64_t address)
{
    binary_t *binary = binary_open(request->binary_path);
    if (memcmp(binary->hash, image->program_hash, SHA256_BYTES) != 0)
        fail("%s: is not the program that %s was made from; give the original, unpacked file",
             request->binary_path, request->path);
    source_lines_t *lines = source_open(request->binary_path);
    const char *file = "";
    uint32_t line = 0;
    source_find(lines, address, &file, &line);
    char *function = function_at(image, binary, address);
    cJSON_AddStringToObject(object, "function", function);
    cJSON_AddStringToObject(object, "file", file);
    dump_add_count(object, "line", line);
    free(function);
    source_close(lines);
    binary_close(binary);
}

static bool is_in_flash(const image_squeeze_t *squeeze, uint64_t address)
{
    const squeeze_stretch_t *first = squeeze->stretches.items;
    const squeeze_stretch_t *last = first + squeeze->flash_count - 1;
    return address >= first->address && address - first->address < squeeze->budget_bytes &&
           address < (uint64_t)last->address + last->old_bytes;
}

void dump_location(const dump_request_t *request)
{
    const uint64_t address = options_integer("--at", request->at, 0, UINT64_MAX);
    image_t *image = image_read(request->path);
    place_t place;
    if (!read_name(image, address, &place)) {
        if (image->squeeze && is_in_flash(image->squeeze, address))
            fail("%s: 0x%" PRIx64 " is in flash, where the packed file has the lines; give it to "
                 "addr2line -e with that file",
                 request->path, address);
        if (!request->memory_path)
            fail("%s: what lay at 0x%" PRIx64 " depends on the run; add --memory with a core file "
                 "or a dump of RAM",
                 request->path, address);
        place = find_in_memory(request, image, address);
    }
    uint64_t original = 0;
    if (!find_original(image, place, &original))
        fail("%s: 0x%" PRIx64 " is in the header of unit %u, which has no line; check the address",
             request->path, address, place.unit);
    cJSON *object = dump_begin("location", image->version);
    dump_add_count(object, "unit", place.unit);
    dump_add_count(object, "offset", place.offset);
    dump_add_address(object, "address", original);
    add_source(object, request, image, original);
    dump_finish(object, request->json);
    image_free(image);
}
