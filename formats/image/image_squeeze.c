#include "formats/image/image_squeeze.h"

#include "formats/image/image_part.h"
#include "formats/image/squeeze_codec.h"

enum { MAX_FLASH_BYTES = 1 << 28, MAX_ALIGNMENT = 1 << 24 };

static bool is_present(const image_t *image)
{
    return image->squeeze != NULL;
}

static void check_stretch(const envelope_t *in, const image_squeeze_t *squeeze, size_t index)
{
    const squeeze_stretch_t *stretch = &squeeze->stretches.items[index];
    const bool follows = index > 0 && index < squeeze->flash_count;
    envelope_require(in,
                     stretch->kind < SQUEEZE_STRETCH_KINDS &&
                         (uint64_t)stretch->address + stretch->old_bytes <= UINT32_MAX &&
                         (stretch->alignment & (stretch->alignment - 1)) == 0 &&
                         stretch->alignment <= MAX_ALIGNMENT,
                     "an impossible stretch");
    envelope_require(in,
                     !follows || stretch->address == stretch[-1].address + stretch[-1].old_bytes,
                     "stretches are out of order");
    envelope_require(in,
                     stretch->kind == SQUEEZE_SKELETON
                         ? (uint64_t)stretch->start + stretch->new_bytes <= squeeze->skeletons.count
                     : stretch->kind == SQUEEZE_KEPT ? stretch->new_bytes == stretch->old_bytes
                                                     : stretch->new_bytes <= stretch->old_bytes,
                     "a stretch has an impossible size");
    envelope_require(in, index < squeeze->flash_count || stretch->kind == SQUEEZE_KEPT,
                     "a stretch outside the flash is changed");
}

static void check_stretches(const envelope_t *in, const image_t *image)
{
    const image_squeeze_t *squeeze = image->squeeze;
    envelope_require(in,
                     squeeze->flash_count > 0 && squeeze->flash_count <= squeeze->stretches.count,
                     "the flash has no stretches");
    uint64_t most_bytes = 0;
    size_t runtime_count = 0;
    for (size_t i = 0; i < squeeze->stretches.count; i++) {
        const squeeze_stretch_t *stretch = &squeeze->stretches.items[i];
        check_stretch(in, squeeze, i);
        runtime_count += stretch->kind == SQUEEZE_RUNTIME;
        if (i < squeeze->flash_count)
            most_bytes +=
                (uint64_t)MAX(stretch->old_bytes, stretch->new_bytes) + stretch->alignment;
    }
    envelope_require(in, most_bytes <= MAX_FLASH_BYTES, "the flash is too large");
    envelope_require(in, runtime_count == (image->units.count > 0), "the runtime has no one place");
}

/* How wide a place is depends on the ISA, so the packer checks where each ends. */
static void check_fixups(const envelope_t *in, const image_t *image, const squeeze_fixups_t *fixups,
                         size_t owner_count)
{
    for (size_t i = 0; i < fixups->count; i++) {
        const squeeze_fixup_t *fixup = &fixups->items[i];
        envelope_require(in,
                         fixup->owner < owner_count && fixup->target_kind < TARGET_KINDS &&
                             (fixup->target_kind != TARGET_HOOK ||
                              fixup->target < image->squeeze->handlers.count),
                         "an impossible fix-up");
    }
}

static void check_units(const envelope_t *in, const image_t *image)
{
    envelope_require(in, image->units.count <= SQUEEZE_MAX_UNITS, "too many units");
    for (size_t i = 0; i < image->units.count; i++) {
        const image_unit_t *unit = &image->units.items[i];
        envelope_require(in,
                         unit->code_bytes >= SQUEEZE_MIN_UNIT_BYTES &&
                             unit->code_bytes <= SQUEEZE_MAX_UNIT_BYTES &&
                             unit->code_bytes % 4 == 0 && unit->stored_bytes == unit->code_bytes,
                         "a unit has an impossible size");
    }
}

static void check_compression(const envelope_t *in, const image_t *image)
{
    const image_squeeze_t *squeeze = image->squeeze;
    const bool is_compressed = squeeze->extras & SQUEEZE_EXTRA_COMPRESSED;
    const bool is_inner = squeeze->extras & SQUEEZE_EXTRA_INNER;
    envelope_require(in,
                     squeeze->stored_bytes.count == (is_compressed ? image->units.count : 0) &&
                         (is_compressed || !is_inner) && squeeze->inner_bytes % 4 == 0 &&
                         squeeze->inner_bytes <= (is_inner ? MAX_FLASH_BYTES : 0),
                     "an impossible compression");
    for (size_t i = 0; i < squeeze->stored_bytes.count; i++)
        envelope_require(in,
                         squeeze->stored_bytes.items[i] > SQUEEZE_CHECK_BYTES &&
                             squeeze->stored_bytes.items[i] <= image_loaded_bytes(image, i) &&
                             image->units.items[i].code_bytes <= SQUEEZE_CODEC_UNIT_BYTES,
                         "a unit has an impossible size");
}

static void read_part(envelope_t *in, image_t *image)
{
    image_squeeze_t *squeeze = image->squeeze = NEW(image_squeeze_t, 1);
    squeeze->facts = envelope_take_le(in, 4);
    squeeze->budget_bytes = envelope_take_le(in, 4);
    squeeze->ram_address = envelope_take_le(in, 4);
    squeeze->ram_bytes = envelope_take_le(in, 4);
    squeeze->extras = envelope_take_le(in, 4);
    squeeze->inner_bytes = envelope_take_le(in, 4);
    PART_READ(in, squeeze->stored_bytes);
    squeeze->flash_count = envelope_take_le(in, 4);
    PART_READ(in, squeeze->stretches);
    PART_READ(in, squeeze->skeletons);
    PART_READ(in, squeeze->fixups);
    PART_READ(in, squeeze->unit_fixups);
    PART_READ(in, squeeze->symbol_fixups);
    PART_READ(in, squeeze->handlers);
    PART_READ(in, squeeze->busy);
    envelope_require(in, image->firmware && !image->remains, "its parts do not go together");
    envelope_require(in, squeeze->facts <= SQUEEZE_ALL_FACTS, "unknown facts");
    envelope_require(in, squeeze->extras <= SQUEEZE_ALL_EXTRAS, "unknown parts of the runtime");
    check_units(in, image);
    check_compression(in, image);
    check_stretches(in, image);
    check_fixups(in, image, &squeeze->fixups, squeeze->stretches.count);
    check_fixups(in, image, &squeeze->unit_fixups, image->units.count);
}

static void write_part(const image_t *image, bytes_t *out)
{
    const image_squeeze_t *squeeze = image->squeeze;
    bytes_append_le(out, squeeze->facts, 4);
    bytes_append_le(out, squeeze->budget_bytes, 4);
    bytes_append_le(out, squeeze->ram_address, 4);
    bytes_append_le(out, squeeze->ram_bytes, 4);
    bytes_append_le(out, squeeze->extras, 4);
    bytes_append_le(out, squeeze->inner_bytes, 4);
    PART_WRITE(out, squeeze->stored_bytes);
    bytes_append_le(out, squeeze->flash_count, 4);
    PART_WRITE(out, squeeze->stretches);
    PART_WRITE(out, squeeze->skeletons);
    PART_WRITE(out, squeeze->fixups);
    PART_WRITE(out, squeeze->unit_fixups);
    PART_WRITE(out, squeeze->symbol_fixups);
    PART_WRITE(out, squeeze->handlers);
    PART_WRITE(out, squeeze->busy);
}

void image_squeeze_free(image_squeeze_t *squeeze)
{
    free(squeeze->stretches.items);
    free(squeeze->skeletons.items);
    free(squeeze->fixups.items);
    free(squeeze->unit_fixups.items);
    free(squeeze->symbol_fixups.items);
    free(squeeze->handlers.items);
    free(squeeze->busy.items);
    free(squeeze->stored_bytes.items);
    free(squeeze);
}

static void release(image_t *image)
{
    image_squeeze_free(image->squeeze);
}

const image_part_t image_squeeze_part = {3, is_present, read_part, write_part, release};
