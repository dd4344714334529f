/* The ways into the text from where no gate is passed: reset, a hook's return, and code in RAM. */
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
                              runtime_label(firmware, "gate_returned")};
}

/* Code in RAM reaches flash through the linker's veneers. */
static void redirect_veneers(firmware_t *firmware)
{
    const image_remains_t *remains = firmware->image->remains;
    const uint32_t thunks = flash_add(firmware, remains->thunks.items, remains->thunks.count);
    for (size_t i = 0; i < remains->redirections.count; i++) {
        const image_redirection_t *veneer = &remains->redirections.items[i];
        const uint32_t thunk = thunks + veneer->offset + 1;
        if (veneer->kind == THUMB_VENEER_MOVES) {
            uint8_t *moves = firmware_in_file(firmware, veneer->place, 8);
            thumb_move_put(moves, thunk);
            thumb_move_put(moves + 4, thunk >> 16);
        } else {
            le_put32(firmware_in_file(firmware, veneer->place, 4), thunk);
        }
    }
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
