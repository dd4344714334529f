#include "packer/squeezed/squeezed.h"

#include "common/fail.h"

void squeezed_require(const squeezed_t *squeezed, bool holds)
{
    if (!holds)
        fail("%s: its image does not suit it; plan it again", squeezed->job->binary->path);
}

uint8_t *squeezed_bytes_at(const squeezed_t *squeezed, uint32_t address, uint32_t size_bytes)
{
    const section_t *section = binary_section_at(squeezed->job->binary, address);
    if (!section || !squeezed->section_of[section->index])
        return NULL;
    const closed_t *closed = &squeezed->sections.items[squeezed->section_of[section->index] - 1];
    const uint32_t offset =
        (closed->moves ? closing_address(&squeezed->closing, address) : address) - closed->address;
    return offset <= closed->size_bytes && size_bytes <= closed->size_bytes - offset
               ? closed->bytes + offset
               : NULL;
}

void squeezed_append_starts(squeezed_t *squeezed, const uint32_t *size_bytes)
{
    enum { WORD_BYTES = 4 };
    const image_t *image = squeezed->image;
    bytes_t *runtime = &squeezed->runtime;
    bytes_t starts = {0};
    for (uint32_t unit = 0, start = 0; unit <= image->units.count; unit++) {
        if (unit < image->units.count && unit % (1U << SQUEEZED_BANK_BITS) == 0)
            bytes_append_le(runtime, start, sizeof(uint32_t));
        bytes_append_le(&starts, start, sizeof(uint16_t));
        if (unit < image->units.count)
            start += (size_bytes ? size_bytes[unit] : image_loaded_bytes(image, unit)) / WORD_BYTES;
    }
    bytes_append(runtime, starts.items, starts.count);
    bytes_align(runtime, WORD_BYTES);
    free(starts.items);
}
