/* Gives every fix-up its value: those of the units, which then make the store, and those of the
 * flash, whose stretches are gathered into their sections again. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/crc32.h"
#include "formats/base/le.h"
#include "packer/squeezed/steps.h"

enum { ERASED = 0xff };

/* The original, which comes before its copies. */
static const image_piece_t *piece_at(const squeezed_t *squeezed, uint32_t address)
{
    const image_t *image = squeezed->image;
    const uint32_t offset = address - (uint32_t)image->base;
    const size_t before = offset ? COUNT_UP_TO(image->pieces, address, offset - 1) : 0;
    squeezed_require(squeezed,
                     before < image->pieces.count && image->pieces.items[before].address == offset);
    return &image->pieces.items[before];
}

static uint32_t label_address(const squeezed_t *squeezed, const char *label)
{
    return linker_value(squeezed->linker, label) & ~format_isa_code_bit(squeezed->image->isa);
}

static uint32_t gate_address(const squeezed_t *squeezed, uint32_t number)
{
    for (uint32_t i = 0; i <= number; i++)
        squeezed_require(squeezed, squeezed->port->gates[i] != NULL);
    return label_address(squeezed, squeezed->port->gates[number]);
}

static uint32_t target_of(const squeezed_t *squeezed, const squeeze_fixup_t *fixup)
{
    squeezed_require(squeezed, squeezed->linker != NULL);
    const bool is_paged = fixup->target_kind == TARGET_NAME || fixup->target_kind == TARGET_BANK;
    const image_piece_t *piece = is_paged ? piece_at(squeezed, fixup->target) : NULL;
    if (piece)
        return fixup->target_kind == TARGET_BANK
                   ? squeezed_bank_address(squeezed, piece->unit >> SQUEEZED_BANK_BITS)
                   : squeezed->port->name_base +
                         (piece->unit << SQUEEZE_OFFSET_BITS | piece->offset);
    if (fixup->target_kind == TARGET_GATE)
        return gate_address(squeezed, fixup->target);
    if (fixup->target_kind == TARGET_HOOK)
        return squeezed_hook_address(squeezed, fixup->target);
    if (fixup->target_kind == TARGET_RESET && squeezed->has_reset_stub)
        return label_address(squeezed, "port_reset");
    return fixup->target_kind == TARGET_FIXED ? fixup->target
                                              : closing_address(&squeezed->closing, fixup->target);
}

static void apply(const squeezed_t *squeezed, const squeeze_fixup_t *fixup, uint8_t *bytes,
                  uint32_t size_bytes)
{
    const squeezed_port_t *port = squeezed->port;
    const uint32_t width = port->fixup_bytes(fixup->kind);
    squeezed_require(squeezed, width > 0 && bytes && (uint64_t)fixup->offset + width <= size_bytes);
    const uint32_t anchor =
        fixup->anchor == SQUEEZE_NO_ANCHOR ? 0 : closing_address(&squeezed->closing, fixup->anchor);
    const uint32_t value = target_of(squeezed, fixup) + fixup->addend - anchor;
    if (!port->fixup_fits(fixup->kind, value))
        fail("%s: what is at 0x%x can no longer reach 0x%x; keep the code between them with "
             "--resident",
             squeezed->job->binary->path, fixup->anchor, fixup->target);
    port->fixup_apply(fixup->kind, bytes + fixup->offset, value);
}

/* The seed covers every unit as linked, so the store of any other packing fails its checks. */
void squeezed_make_store(squeezed_t *squeezed)
{
    const image_t *image = squeezed->image;
    uint8_t *payload = COPY(image->payload.items, image->payload.count);
    for (size_t i = 0; i < squeezed->part->unit_fixups.count; i++) {
        const squeeze_fixup_t *fixup = &squeezed->part->unit_fixups.items[i];
        const image_unit_t *unit = &image->units.items[fixup->owner];
        apply(squeezed, fixup, payload + unit->start, unit->code_bytes);
    }
    squeezed->setup.seed = crc32_update(le_get32(image->hash), payload, image->payload.count);
    for (uint32_t i = 0; i < image->units.count; i++) {
        const uint8_t *code = payload + image->units.items[i].start + IMAGE_WIDE_RECORD_BYTES;
        const uint32_t size_bytes =
            image->units.items[i].code_bytes - (uint32_t)IMAGE_WIDE_RECORD_BYTES;
        uint32_t check =
            squeezed->setup.seed + squeezed->port->name_base + (i << SQUEEZE_OFFSET_BITS);
        for (uint32_t at = 0; at < size_bytes; at += 4)
            check = firmware_check_word(check, le_get32(code + at));
        bytes_append_le(&squeezed->store, check, SQUEEZE_CHECK_BYTES);
        bytes_append(&squeezed->store, code, size_bytes);
    }
    free(payload);
}

static closed_t *section_for(squeezed_t *squeezed, size_t stretch)
{
    const binary_t *binary = squeezed->job->binary;
    const uint32_t index = squeezed->part->stretches.items[stretch].section;
    squeezed_require(squeezed, index < binary->section_count);
    if (!squeezed->section_of[index]) {
        closed_t closed = {.index = index, .load_address = squeezed->closing.addresses[stretch]};
        for (size_t i = 0; i < binary->sections.count; i++)
            closed.original = binary->sections.items[i].index == index ? &binary->sections.items[i]
                                                                       : closed.original;
        const bool runs_in_place =
            !closed.original ||
            closed.original->address == binary_load_address(binary, closed.original);
        closed.moves = runs_in_place && stretch < squeezed->part->flash_count;
        closed.address = runs_in_place ? closed.load_address : (uint32_t)closed.original->address;
        squeezed->section_of[index] = (uint32_t)PUSH(squeezed->sections, closed) + 1;
    }
    return &squeezed->sections.items[squeezed->section_of[index] - 1];
}

static uint32_t size_of(const squeezed_t *squeezed, const squeeze_stretch_t *stretch)
{
    return stretch->kind == SQUEEZE_RUNTIME ? (uint32_t)squeezed->runtime.count
                                            : stretch->new_bytes;
}

static const uint8_t *contents_of(const squeezed_t *squeezed, const squeeze_stretch_t *stretch,
                                  const closed_t *closed)
{
    if (stretch->kind != SQUEEZE_KEPT)
        return stretch->kind == SQUEEZE_RUNTIME ? squeezed->runtime.items
                                                : squeezed->part->skeletons.items + stretch->start;
    const uint32_t offset =
        stretch->address - binary_load_address(squeezed->job->binary, closed->original);
    squeezed_require(squeezed,
                     (uint64_t)offset + stretch->old_bytes <= closed->original->size_bytes);
    return closed->original->bytes + offset;
}

static uint8_t *place_of(squeezed_t *squeezed, size_t stretch)
{
    const squeeze_stretch_t *own = &squeezed->part->stretches.items[stretch];
    if (own->section == 0 || own->kind == SQUEEZE_GAP)
        return NULL;
    const closed_t *closed = section_for(squeezed, stretch);
    squeezed_require(squeezed, closed->original != NULL);
    return closed->bytes + (squeezed->closing.addresses[stretch] - closed->load_address);
}

void squeezed_close_up(squeezed_t *squeezed)
{
    const image_squeeze_t *part = squeezed->part;
    squeezed->section_of = NEW(uint32_t, squeezed->job->binary->section_count);
    for (size_t i = 0; i < part->stretches.count; i++) {
        const squeeze_stretch_t *stretch = &part->stretches.items[i];
        const bool is_first = stretch->section < squeezed->job->binary->section_count &&
                              !squeezed->section_of[stretch->section];
        if (stretch->section == 0)
            continue;
        closed_t *closed = section_for(squeezed, i);
        squeezed_require(squeezed, is_first || (i < part->flash_count &&
                                                stretch[-1].section == stretch->section));
        closed->size_bytes =
            squeezed->closing.addresses[i] + size_of(squeezed, stretch) - closed->load_address;
    }
    for (size_t i = 0; i < squeezed->sections.count; i++) {
        closed_t *closed = &squeezed->sections.items[i];
        squeezed_require(squeezed, !closed->original || closed->moves ||
                                       closed->size_bytes == closed->original->size_bytes);
        closed->bytes = closed->original ? memset(NEW(uint8_t, closed->size_bytes + 1), ERASED,
                                                  closed->size_bytes)
                                         : NULL;
    }
    for (size_t i = 0; i < part->stretches.count; i++) {
        const squeeze_stretch_t *stretch = &part->stretches.items[i];
        uint8_t *place = place_of(squeezed, i);
        if (place && size_of(squeezed, stretch) > 0)
            memcpy(place, contents_of(squeezed, stretch, section_for(squeezed, i)),
                   size_of(squeezed, stretch));
    }
    for (size_t i = 0; i < part->fixups.count; i++) {
        const squeeze_fixup_t *fixup = &part->fixups.items[i];
        apply(squeezed, fixup, place_of(squeezed, fixup->owner),
              part->stretches.items[fixup->owner].new_bytes);
    }
}
