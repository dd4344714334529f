/* A made-up closing for any firmware. Its code is cut at random into stretches that stay, go, or
 * leave a stub, which may be larger than they were. */
#ifndef TESTS_PROGRAMS_DEBUG_CLOSING_H
#define TESTS_PROGRAMS_DEBUG_CLOSING_H

#include "packer/dwarf/close_up.h"
#include "tests/unit/checks.h"

enum { MADE_UP_RUNTIME_BYTES = 300, MADE_UP_FLASH_BYTES = 1 << 20 };

static inline void add_made_up(image_squeeze_t *squeeze, squeeze_stretch_t stretch)
{
    stretch.alignment = squeeze->flash_count++ == 0 ? 0 : 1;
    PUSH(squeeze->stretches, stretch);
}

static inline void cut_code(image_squeeze_t *squeeze, const section_t *section, uint64_t *seed)
{
    const uint32_t end = (uint32_t)(section->address + section->size_bytes);
    for (uint32_t at = (uint32_t)section->address, size_bytes; at < end; at += size_bytes) {
        static const uint32_t stub_bytes[] = {0, 0, 2, 4, 8, 150};
        const bool stays = squeeze->flash_count % 3 == 0 || random_below(seed, 3) == 0;
        const uint32_t stub = stub_bytes[random_below(seed, COUNT_OF(stub_bytes))];
        size_bytes = 2 + 2 * random_below(seed, 16);
        size_bytes = MIN(size_bytes, end - at);
        if (squeeze->flash_count == 12)
            add_made_up(squeeze, (squeeze_stretch_t){.kind = SQUEEZE_RUNTIME, .address = at});
        add_made_up(squeeze, (squeeze_stretch_t){.kind = stays ? SQUEEZE_KEPT : SQUEEZE_SKELETON,
                                                 .address = at,
                                                 .old_bytes = size_bytes,
                                                 .new_bytes = stays ? size_bytes : stub,
                                                 .section = section->index});
    }
}

/* The flash is the sections at the lowest addresses. */
static inline image_squeeze_t made_up_squeeze(const binary_t *binary, uint64_t seed)
{
    image_squeeze_t squeeze = {0};
    uint64_t end = binary->sections.count ? binary->sections.items->address : 0;
    const uint64_t limit = MIN(end + MADE_UP_FLASH_BYTES, INT32_MAX);
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const uint32_t gap_bytes = (uint32_t)(section->address - end);
        const uint32_t size_bytes = (uint32_t)section->size_bytes;
        if (section->address < end || section->address + section->size_bytes > limit)
            break;
        if (gap_bytes > 0)
            add_made_up(&squeeze, (squeeze_stretch_t){.kind = SQUEEZE_GAP,
                                                      .address = (uint32_t)end,
                                                      .old_bytes = gap_bytes,
                                                      .new_bytes = gap_bytes});
        if (section->executable)
            cut_code(&squeeze, section, &seed);
        else
            add_made_up(&squeeze, (squeeze_stretch_t){.address = (uint32_t)section->address,
                                                      .old_bytes = size_bytes,
                                                      .new_bytes = size_bytes,
                                                      .section = section->index});
        end = section->address + section->size_bytes;
    }
    return squeeze;
}

#endif
