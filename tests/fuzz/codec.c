/* The decompressor and the unfolder, given an image's valid tables and any bytes as its units.
 * Tables and code get blocks of exactly their sizes, so that a step outside either is seen. */
#include <string.h>

#include "formats/base/le.h"
#include "formats/image/image_file.h"
#include "tests/fuzz/fuzz.h"

/* NOLINTNEXTLINE(readability-non-const-parameter): the codec's callback may patch the place */
static void check_place(void *context, const uint8_t *code, uint8_t *place)
{
    const uint32_t *code_bytes = context;
    assert(place >= code && place + CODEC_FIELD_BYTES <= code + *code_bytes);
}

static void require_valid_tables(const fuzz_parts_t *parts)
{
    uint8_t no_name = 0;
    image_t image = {.version = IMAGE_FIRST_VERSION_WITH_PARTS,
                     .isa = FORMAT_ISA_THUMB,
                     .shape = parts->shape,
                     .names = {&no_name, 1, 1},
                     .tables = {parts->tables, parts->table_bytes, parts->table_bytes}};
    const envelope_t in = {.path = "tables", .kind = FORMAT_IMAGE};
    envelope_require(&in, parts->table_bytes > 0, "no tables");
    image_validate(&in, &image, NULL);
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const fuzz_parts_t parts = fuzz_image_parts(data, size_bytes);
    require_valid_tables(&parts);
    uint8_t *tables = COPY(parts.tables, parts.table_bytes);
    for (uint32_t unit = 0; unit < parts.shape.unit_count; unit++) {
        uint32_t stored_bytes = 0;
        const uint8_t *stored = fuzz_stored_bytes(&parts, unit, &stored_bytes);
        uint32_t code_bytes =
            le_get16(parts.unit_rows + (size_t)unit * IMAGE_UNIT_BYTES + IMAGE_UNIT_CODE);
        if (!stored || !codec_is_compressed(stored_bytes, code_bytes) ||
            code_bytes > IMAGE_MAX_UNIT_BYTES)
            continue;
        uint8_t *code = memcpy(NEW(uint8_t, code_bytes), stored, stored_bytes);
        const codec_t codec = {tables, check_place, &code_bytes};
        if (tables[0] == FOLD_MARK)
            fold_expand((const fold_tables_t *)tables, unit, code, stored_bytes, code_bytes);
        else
            codec_expand(&codec, unit, code, stored_bytes, code_bytes);
        free(code);
    }
    free(tables);
}
