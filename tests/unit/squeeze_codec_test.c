/* The codec of a flash budget's store: every unit comes back, and no stored bytes lead the decoder
 * outside its input or its output, which get blocks of exactly their sizes. */
#include <string.h>

#include "formats/image/squeeze_codec.h"
#include "partitioner/compress/squeeze_compress.h"
#include "tests/unit/checks.h"

enum { UNITS = 60, NOISY_PERIOD = 4, DAMAGED_TRIES = 3000 };

static uint64_t seed = 5;

/* Halfwords with few high bytes, but for some units of noise. */
static bytes_t invent_store(image_t *image)
{
    bytes_t store = {0};
    for (uint32_t unit = 0; unit < UNITS; unit++) {
        const uint16_t size_bytes = (uint16_t)(SQUEEZE_CODEC_UNIT_BYTES - 4 * unit);
        PUSH(image->units, (image_unit_t){.stored_bytes = size_bytes, .code_bytes = size_bytes});
        for (uint32_t at = 0; at < image_loaded_bytes(image, unit); at++)
            PUSH(store, (uint8_t)random_below(&seed, unit % NOISY_PERIOD == 0 ? 256
                                                     : at % 2                 ? 3
                                                                              : 12));
    }
    return store;
}

static uint8_t *expand(const compressed_t *compressed, const uint8_t *bytes, uint32_t stored_bytes,
                       uint32_t size_bytes)
{
    uint8_t *stored = COPY(bytes, stored_bytes);
    uint8_t *code = NEW(uint8_t, size_bytes);
    squeeze_codec_expand(compressed->tables.items, stored, stored + stored_bytes, code, size_bytes);
    free(stored);
    return code;
}

static void units_come_back(const image_t *image, const compressed_t *compressed,
                            const uint8_t *plain)
{
    const uint8_t *stored = compressed->store.items;
    uint32_t plain_count = 0;
    for (uint32_t unit = 0; unit < UNITS; unit++) {
        const uint32_t size_bytes = image_loaded_bytes(image, unit);
        const uint32_t stored_bytes = compressed->stored_bytes.items[unit];
        uint8_t *code =
            expand(compressed, stored + SQUEEZE_CHECK_BYTES, stored_bytes - SQUEEZE_CHECK_BYTES,
                   size_bytes - SQUEEZE_CHECK_BYTES);
        const bool is_plain = stored_bytes == size_bytes;
        plain_count += is_plain;
        CHECK(stored_bytes % 4 == 0 && stored_bytes <= size_bytes);
        CHECK(memcmp(stored, plain, is_plain ? size_bytes : SQUEEZE_CHECK_BYTES) == 0);
        CHECK(is_plain ||
              memcmp(code, plain + SQUEEZE_CHECK_BYTES, size_bytes - SQUEEZE_CHECK_BYTES) == 0);
        free(code);
        stored += stored_bytes;
        plain += size_bytes;
    }
    CHECK(plain_count > 0 && plain_count <= UNITS / NOISY_PERIOD);
}

static void noise_stays_inside(const compressed_t *compressed)
{
    for (int try = 0; try < DAMAGED_TRIES; try++) {
        uint8_t noise[SQUEEZE_CODEC_UNIT_BYTES];
        for (size_t at = 0; at < sizeof noise; at++)
            noise[at] = try % 4 ? (uint8_t)random_below(&seed, 256) : UINT8_MAX;
        free(expand(compressed, noise, 1 + random_below(&seed, sizeof noise),
                    2 + 2 * random_below(&seed, sizeof noise / 2)));
    }
}

int main(void)
{
    image_squeeze_t part = {0};
    image_t image = {.squeeze = &part};
    const bytes_t store = invent_store(&image);
    compressed_t compressed = squeeze_compress(&image, store.items);
    CHECK(compressed.tables.count <= squeeze_table_bytes(&image));
    CHECK(compressed.tables.items[SQUEEZE_CODEC_SWAP] == 1);
    CHECK(4 * compressed.store.count < 3 * store.count);
    units_come_back(&image, &compressed, store.items);
    noise_stays_inside(&compressed);
    squeeze_compressed_free(&compressed);
    free(store.items);
    free(image.units.items);
    return 0;
}
