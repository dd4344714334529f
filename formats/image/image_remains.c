#include "formats/image/image_remains.h"

#include "formats/image/image_part.h"

const image_entry_t *image_resident_entry(const image_t *image, uint32_t address)
{
    const size_t after = COUNT_UP_TO(image->remains->entries, address, address);
    const image_entry_t *entry = after > 0 ? &image->remains->entries.items[after - 1] : NULL;
    return entry && entry->address == address ? entry : NULL;
}

bool image_never_misses(const image_t *image, uint32_t address)
{
    const size_t after = COUNT_UP_TO(image->remains->closed, address, address);
    const image_range_t *range = after > 0 ? &image->remains->closed.items[after - 1] : NULL;
    return range && address - range->address < range->size_bytes;
}

static bool is_present(const image_t *image)
{
    return image->remains != NULL;
}

static void check_ranges(const envelope_t *in, const image_t *image, const image_range_t *ranges,
                         size_t count)
{
    uint64_t end = 0;
    for (size_t i = 0; i < count; i++) {
        envelope_require(in, ranges[i].address >= end, "ranges are out of order");
        end = (uint64_t)ranges[i].address + ranges[i].size_bytes;
        envelope_require(in, end <= image->text_bytes, "a range is outside the text");
    }
}

static void check_code(const envelope_t *in, const image_t *image)
{
    const image_remains_t *remains = image->remains;
    for (size_t i = 0; i < remains->relocations.count; i++)
        envelope_require(in, remains->relocations.items[i] + UINT64_C(4) <= remains->code.count,
                         "a relocation is outside resident code");
    for (size_t i = 0; i < remains->entries.count; i++) {
        const image_entry_t *entry = &remains->entries.items[i];
        envelope_require(in,
                         entry->address < image->text_bytes &&
                             entry->offset < remains->code.count &&
                             (i == 0 || entry->address > entry[-1].address),
                         "an entry is out of place");
    }
    for (size_t i = 0; i < remains->redirections.count; i++)
        envelope_require(in, remains->redirections.items[i].offset < remains->thunks.count,
                         "a veneer leads to no thunk");
}

static void validate(const envelope_t *in, const image_t *image)
{
    const image_remains_t *remains = image->remains;
    envelope_require(in, image->firmware != NULL, "a part is missing");
    envelope_require(in,
                     image->shape.token_bytes == 4 &&
                         image->shape.record_bytes == IMAGE_WIDE_RECORD_BYTES &&
                         image->shape.value_bits == IMAGE_WIDE_VALUE_BITS,
                     "impossible record widths");
    envelope_require(
        in,
        (remains->moved_tables.count | remains->code.count | remains->thunks.count) % 4 == 0 &&
            remains->targets.count == image_target_bytes(image),
        "a list has an impossible size");
    envelope_require(in,
                     image->gate_address % 4 == 0 &&
                         image->gate_address - remains->moved_tables.count - image->base <=
                             image->text_bytes + 3,
                     "the gates are outside the text");
    check_ranges(in, image, remains->sections.items, remains->sections.count);
    check_ranges(in, image, remains->kept.items, remains->kept.count);
    check_ranges(in, image, remains->closed.items, remains->closed.count);
    check_code(in, image);
}

static void read_part(envelope_t *in, image_t *image)
{
    image_remains_t *remains = image->remains = NEW(image_remains_t, 1);
    PART_READ(in, remains->sections);
    PART_READ(in, remains->kept);
    PART_READ(in, remains->closed);
    PART_READ(in, remains->moved_tables);
    PART_READ(in, remains->code);
    PART_READ(in, remains->relocations);
    PART_READ(in, remains->entries);
    PART_READ(in, remains->thunks);
    PART_READ(in, remains->redirections);
    PART_READ(in, remains->targets);
    validate(in, image);
}

static void write_part(const image_t *image, bytes_t *out)
{
    const image_remains_t *remains = image->remains;
    PART_WRITE(out, remains->sections);
    PART_WRITE(out, remains->kept);
    PART_WRITE(out, remains->closed);
    PART_WRITE(out, remains->moved_tables);
    PART_WRITE(out, remains->code);
    PART_WRITE(out, remains->relocations);
    PART_WRITE(out, remains->entries);
    PART_WRITE(out, remains->thunks);
    PART_WRITE(out, remains->redirections);
    PART_WRITE(out, remains->targets);
}

static void release(image_t *image)
{
    image_remains_t *remains = image->remains;
    free(remains->sections.items);
    free(remains->kept.items);
    free(remains->closed.items);
    free(remains->moved_tables.items);
    free(remains->code.items);
    free(remains->relocations.items);
    free(remains->entries.items);
    free(remains->thunks.items);
    free(remains->redirections.items);
    free(remains->targets.items);
    free(remains);
}

const image_part_t image_remains_part = {2, is_present, read_part, write_part, release};
