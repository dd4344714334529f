/* The codec of a flash budget's store. The input is cut into units, which must come back from their
 * compressed form. Then each is itself taken for stored bytes, as from a damaged store. Tables,
 * stored bytes and code get blocks of exactly their sizes, so that a step outside any is seen. */
#include <string.h>

#include "formats/image/squeeze_codec.h"
#include "partitioner/compress/squeeze_compress.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_UNITS = 16, SIZE_STEP_BYTES = 12 };

static uint8_t *expand(const bytes_t *tables, const uint8_t *bytes, uint32_t stored_bytes,
                       uint32_t code_bytes)
{
    uint8_t *exact_tables = COPY(tables->items, tables->count);
    uint8_t *stored = COPY(bytes, stored_bytes);
    uint8_t *code = NEW(uint8_t, code_bytes);
    squeeze_codec_expand(exact_tables, stored, stored + stored_bytes, code, code_bytes);
    free(exact_tables);
    free(stored);
    return code;
}

static void cut_into_units(image_t *image, size_t size_bytes)
{
    for (uint32_t unit = 0; unit < MOST_UNITS; unit++) {
        const uint16_t code_bytes = (uint16_t)(SQUEEZE_CODEC_UNIT_BYTES - SIZE_STEP_BYTES * unit);
        PUSH(image->units, (image_unit_t){.stored_bytes = code_bytes, .code_bytes = code_bytes});
        if (image_loaded_bytes(image, unit) > size_bytes) {
            image->units.count--;
            return;
        }
        size_bytes -= image_loaded_bytes(image, unit);
    }
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    image_squeeze_t part = {0};
    image_t image = {.squeeze = &part};
    cut_into_units(&image, size_bytes);
    if (image.units.count == 0)
        fail("it is less than a unit");
    compressed_t compressed = squeeze_compress(&image, data);
    const uint8_t *stored = compressed.store.items + SQUEEZE_CHECK_BYTES;
    const uint8_t *plain = data + SQUEEZE_CHECK_BYTES;
    for (uint32_t unit = 0; unit < image.units.count; unit++) {
        const uint32_t code_bytes = image_loaded_bytes(&image, unit) - SQUEEZE_CHECK_BYTES;
        const uint32_t stored_bytes = compressed.stored_bytes.items[unit] - SQUEEZE_CHECK_BYTES;
        uint8_t *code = expand(&compressed.tables, stored, stored_bytes, code_bytes);
        assert(memcmp(stored_bytes == code_bytes ? stored : code, plain, code_bytes) == 0);
        free(code);
        free(expand(&compressed.tables, plain, MIN(1U + plain[0], code_bytes), code_bytes));
        stored += stored_bytes + SQUEEZE_CHECK_BYTES;
        plain += code_bytes + SQUEEZE_CHECK_BYTES;
    }
    squeeze_compressed_free(&compressed);
    free(image.units.items);
}
