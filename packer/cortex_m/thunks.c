/* The ways into the text from where no gate is passed: reset, a hook's return, and code in RAM. */
#include "common/fail.h"
#include "formats/image/thumb_fixups.h"
#include "formats/image/thumb_moves.h"
#include "packer/cortex_m/steps.h"
#include "packer/firmware/steps.h"
#include "runtime/cortex_m/gates.h"

/* Firmware may restart itself through the reset vector, which it then takes for an original
 * address. So that vector leads to a thunk at an address with no other meaning. */
static firmware_entry_t add_reset_thunk(firmware_t *firmware)
{
    static const uint16_t code[] = {0xb403, /* push {r0, r1} */
                                    0x4801, /* ldr r0, the word after these */
                                    0x9001, /* str r0, [sp, #4] */
                                    0xbd01 /* pop {r0, pc} */};
    const image_t *image = firmware->image;
    const uint32_t base = (uint32_t)image->base;
    const uint32_t gate = runtime_label(firmware, "gate_reset");
    while (image_is_target(image, flash_end(firmware) - base))
        flash_add(firmware, NULL, 2);
    const uint32_t thunk = flash_end(firmware);
    if (thunk % 4 != 0)
        bytes_append_le(&firmware->flash, THUMB_NOP, 2);
    for (size_t i = 0; i < COUNT_OF(code); i++)
        bytes_append_le(&firmware->flash, code[i], 2);
    bytes_append_le(&firmware->flash, gate + 1, 4);
    firmware->device.entry = thunk + 1;
    firmware->setup.reset = le_get32(cortex_m_vectors(firmware) + 4 * CORTEX_M_RESET_VECTOR);
    const image_entry_t *handler = image_resident_entry(image, firmware->setup.reset - 1 - base);
    return (firmware_entry_t){image_address_token(&image->shape, thunk - base),
                              handler ? firmware->resident_code + handler->offset : gate};
}

/* The end of the text stands for the return from a hook. */
static firmware_entry_t set_up_return(const firmware_t *firmware)
{
    const image_t *image = firmware->image;
    const uint32_t end = image->text_bytes & ~1U;
    le_put32(flash_at(firmware, runtime_label(firmware, "port_return")),
             (uint32_t)image->base + end + 1);
    return (firmware_entry_t){image_address_token(&image->shape, end),
                              runtime_label(firmware, "gate_returned") & ~1U};
}

static void redirect_bytes(uint8_t *code, uint32_t change)
{
    uint32_t value = 0;
    for (size_t i = 0; i < 4; i++)
        value = value << 8 | code[4 * i];
    for (size_t i = 0; i < 4; i++)
        code[4 * i] = (uint8_t)((value + change) >> (24 - 8 * i));
}

/* The place may hold a distance, so it is changed by as much as its target. */
static void redirect(const firmware_t *firmware, const image_redirection_t *way, uint32_t thunk)
{
    enum { BYTES_BYTES = 14 };
    const uint32_t change = thunk - (uint32_t)firmware->image->base - way->target;
    uint8_t *place =
        firmware_in_file(firmware, way->place, way->kind == THUMB_VENEER_BYTES ? BYTES_BYTES : 4);
    if ((uint8_t)way->kind == THUMB_VENEER_MOVES) {
        uint8_t *top =
            firmware_in_file(firmware, way->place + (way->kind >> THUMB_VENEER_KIND_BITS), 4);
        const uint32_t value = (thumb_move_get(place) | thumb_move_get(top) << 16) + change;
        thumb_move_put(place, value);
        thumb_move_put(top, value >> 16);
    } else if (way->kind == THUMB_VENEER_BYTES) {
        redirect_bytes(place, change);
    } else if (way->kind == THUMB_VENEER_BRANCH) {
        if (!thumb_fixup_fits(THUMB_FIX_LONG_BRANCH, thunk - (way->place + 4)))
            fail("%s: the branch at 0x%x cannot reach the runtime; compile it with -mlong-calls",
                 firmware->job->binary->path, way->place);
        thumb_fixup_apply(THUMB_FIX_LONG_BRANCH, place, thunk - (way->place + 4));
    } else {
        le_put32(place, le_get32(place) + change);
    }
}

/* Code that was left alone reaches the text through thunks. */
static void redirect_veneers(firmware_t *firmware)
{
    const image_remains_t *remains = firmware->image->remains;
    const uint32_t thunks = flash_add(firmware, remains->thunks.items, remains->thunks.count);
    for (size_t i = 0; i < remains->redirections.count; i++)
        redirect(firmware, &remains->redirections.items[i],
                 thunks + remains->redirections.items[i].offset);
    firmware->resident_bytes += (uint32_t)remains->thunks.count;
}

void cortex_m_add_residents(firmware_t *firmware)
{
    firmware_add_resident_code(firmware, runtime_label(firmware, "port") + PORT_VECTORS);
    const firmware_entry_t reset = add_reset_thunk(firmware);
    const firmware_entry_t entries[] = {set_up_return(firmware), reset};
    firmware_add_entries(firmware, entries, COUNT_OF(entries));
    redirect_veneers(firmware);
}
