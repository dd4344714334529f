#include "packer/squeezed/compressed.h"

#include "common/fail.h"

enum { WORD_BYTES = 4 };

static uint32_t index_bytes(const image_t *image)
{
    return WORD_BYTES * (squeezed_bank_count(image) + ((uint32_t)image->units.count + 2) / 2);
}

uint32_t compressed_flash_bytes(const image_t *image)
{
    return image_is_squeezed_with(image, SQUEEZE_EXTRA_COMPRESSED)
               ? index_bytes(image) + squeeze_table_bytes(image) + image->squeeze->inner_bytes
               : 0;
}

void compressed_place(squeezed_t *squeezed, uint32_t end)
{
    const image_t *image = squeezed->image;
    const uint32_t start = end - compressed_flash_bytes(image);
    const uint32_t store = end - squeezed->part->inner_bytes;
    linker_define(squeezed->linker, "extras_packed_banks", start);
    linker_define(squeezed->linker, "extras_packed_starts",
                  start + WORD_BYTES * squeezed_bank_count(image));
    linker_define(squeezed->linker, "extras_codec_tables", start + index_bytes(image));
    if (!image_is_squeezed_with(image, SQUEEZE_EXTRA_INNER))
        return;
    squeezed->setup.store = store + (uint32_t)sizeof(store_header_t);
    PUSH(squeezed->device.symbols,
         (device_symbol_t){"fragrt_inner_store", store, squeezed->part->inner_bytes, STT_OBJECT});
}

void compressed_make(squeezed_t *squeezed)
{
    if (!image_is_squeezed_with(squeezed->image, SQUEEZE_EXTRA_COMPRESSED))
        return;
    squeezed->compressed = squeeze_compress(squeezed->image, squeezed->store.items);
    squeezed->plain_store = squeezed->store;
    squeezed->store = squeezed->compressed.store;
    squeezed->compressed.store = (bytes_t){0};
}

static void append_padded(squeezed_t *squeezed, const bytes_t *bytes, uint32_t room_bytes)
{
    if (bytes->count > room_bytes)
        fail("%s: compressed, it takes %zu bytes more flash than its plan allows; plan it again",
             squeezed->job->binary->path, bytes->count - room_bytes);
    bytes_append(&squeezed->runtime, bytes->items, bytes->count);
    bytes_append(&squeezed->runtime, NULL, room_bytes - bytes->count);
}

void compressed_write(squeezed_t *squeezed)
{
    if (!image_is_squeezed_with(squeezed->image, SQUEEZE_EXTRA_COMPRESSED))
        return;
    squeezed_append_starts(squeezed, squeezed->compressed.stored_bytes.items);
    append_padded(squeezed, &squeezed->compressed.tables, squeeze_table_bytes(squeezed->image));
    if (!image_is_squeezed_with(squeezed->image, SQUEEZE_EXTRA_INNER))
        return;
    append_padded(squeezed, &squeezed->store, squeezed->part->inner_bytes);
    squeezed->store.count = 0;
}
