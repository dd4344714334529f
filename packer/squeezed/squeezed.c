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
