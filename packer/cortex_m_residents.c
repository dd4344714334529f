/* The code that stays in flash, and the ways into it: the runtime's table, the firmware's hooks,
 * and the linker's veneers. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/thumb_moves.h"
#include "packer/cortex_m.h"

static uint32_t token_of(const firmware_t *firmware, uint32_t address)
{
    return image_address_token(&firmware->setup.start.shape, address);
}

/* Where one of the firmware's hooks is now, or 0 if it has none. */
static uint32_t place_of_hook(const firmware_t *firmware, const char *name)
{
    const symbol_t *symbol = binary_symbol_named(firmware->program->binary, name);
    if (!symbol)
        return 0;
    const uint32_t token =
        token_of(firmware, (uint32_t)(symbol->address - firmware->program->base));
    for (uint32_t i = 0; i < firmware->entry_rows; i++) {
        cortex_m_entry_t entry;
        memcpy(&entry, in_flash(firmware, firmware->setup.entries) + i * sizeof entry,
               sizeof entry);
        if (entry.code && entry.token == token)
            return entry.code + 1;
    }
    fail("%s: %s is not a function in .text; put it there, and it will stay in flash",
         firmware->job->binary->path, name);
}

/* At most two thirds of the homes are taken, so a search that finds nothing is short too. */
static void add_entries(firmware_t *firmware, const cortex_m_entry_t *entries, uint32_t count)
{
    uint32_t homes = 1;
    while (2 * homes < 3 * count)
        homes *= 2;
    cortex_m_entry_t *table = NEW(cortex_m_entry_t, homes + count);
    firmware->entry_rows = homes;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t row = cortex_m_entry_home(entries[i].token, homes - 1);
        while (table[row].code)
            row++;
        table[row] = entries[i];
        firmware->entry_rows = MAX(firmware->entry_rows, row + 2);
    }
    firmware->entry_bytes = firmware->entry_rows * (uint32_t)sizeof *table;
    firmware->setup.entries = add_to_flash(firmware, table, firmware->entry_bytes);
    firmware->setup.entry_mask = homes - 1;
    free(table);
}

/* Firmware may restart itself through the reset vector, which it then takes for an original
 * address. So that vector leads to a door at an address with no other meaning, which is returned.
 */
static uint32_t add_reset_door(firmware_t *firmware)
{
    static const uint16_t code[] = {0xb403, /* push {r0, r1} */
                                    0x4801, /* ldr r0, the word after these */
                                    0x9001, /* str r0, [sp, #4] */
                                    0xbd01 /* pop {r0, pc} */};
    const uint32_t base = (uint32_t)firmware->program->base;
    while (image_is_target(firmware->job->image, flash_end(firmware) - base))
        add_to_flash(firmware, NULL, 2);
    const uint32_t door = flash_end(firmware);
    if (door % 4 != 0)
        bytes_append_le(&firmware->flash, THUMB_NOP, 2);
    for (size_t i = 0; i < COUNT_OF(code); i++)
        bytes_append_le(&firmware->flash, code[i], 2);
    bytes_append_le(&firmware->flash, label(firmware, "gate_reset") + 1, 4);
    firmware->device.entry = door + 1;
    return door - base;
}

static void add_code(firmware_t *firmware)
{
    const program_t *program = firmware->program;
    const image_remains_t resident = *firmware->job->image->remains;
    const uint32_t code = add_to_flash(firmware, resident.code.items, resident.code.count);
    for (size_t i = 0; i < resident.relocations.count; i++) {
        uint8_t *word = in_flash(firmware, code + resident.relocations.items[i]);
        le_put32(word, le_get32(word) + label(firmware, "port") + PORT_VECTORS);
    }
    const uint32_t door = add_reset_door(firmware);
    firmware->resident_bytes = flash_end(firmware) - code;
    firmware->setup.reset = (uint32_t)program_read(program, firmware->survey->vectors + 4, 4);
    const uint32_t count = (uint32_t)resident.entries.count;
    cortex_m_entry_t *entries = NEW(cortex_m_entry_t, count + 2);
    uint32_t reset = label(firmware, "gate_reset");
    for (uint32_t i = 0; i < count; i++) {
        const image_entry_t *entry = &resident.entries.items[i];
        entries[i] = (cortex_m_entry_t){token_of(firmware, entry->address), code + entry->offset};
        if (program_absolute(program, entry->address) + 1 == firmware->setup.reset)
            reset = entries[i].code;
    }
    const uint32_t end = program->text_bytes & ~1U;
    entries[count] = (cortex_m_entry_t){token_of(firmware, end), label(firmware, "gate_returned")};
    le_put32(in_flash(firmware, label(firmware, "port_return")),
             program_absolute(program, end) + 1);
    entries[count + 1] = (cortex_m_entry_t){token_of(firmware, door), reset};
    add_entries(firmware, entries, count + 2);
    free(entries);
}

/* The runtime knows resident code, so the client needs no ranges. */
static void add_link(firmware_t *firmware)
{
    const cortex_m_link_t link = {.send = place_of_hook(firmware, "fragrt_send"),
                                  .receive = place_of_hook(firmware, "fragrt_receive"),
                                  .random = place_of_hook(firmware, "fragrt_random")};
    if (!link.send || !link.receive || !link.random)
        fail("%s: a thin client needs fragrt_send, fragrt_receive and fragrt_random; define them "
             "as fragrt.h says",
             firmware->job->binary->path);
    thin_t thin = *firmware->job->thin;
    thin.setup.odd_bytes = 3;
    firmware->setup.store = add_to_flash(firmware, &link, offsetof(cortex_m_link_t, client));
    thin_append_setup(&firmware->flash, &thin, NULL);
    firmware->entry_bytes += sizeof link;
}

/* Code in RAM reaches flash through the linker's veneers. */
static void redirect_veneers(firmware_t *firmware)
{
    const image_remains_t *remains = firmware->job->image->remains;
    const uint32_t thunks = add_to_flash(firmware, remains->thunks.items, remains->thunks.count);
    for (size_t i = 0; i < remains->redirections.count; i++) {
        const image_redirection_t *veneer = &remains->redirections.items[i];
        const uint32_t thunk = thunks + veneer->offset + 1;
        uint8_t *place = in_file(firmware, veneer->place);
        if (veneer->kind == THUMB_VENEER_MOVES) {
            thumb_move_put(place, thunk);
            thumb_move_put(place + 4, thunk >> 16);
        } else {
            le_put32(place, thunk);
        }
    }
    firmware->resident_bytes += (uint32_t)remains->thunks.count;
}

void cortex_m_add_residents(firmware_t *firmware)
{
    add_code(firmware);
    firmware->setup.read = place_of_hook(firmware, "fragrt_read");
    firmware->setup.error = place_of_hook(firmware, "fragrt_error");
    if (firmware->job->thin)
        add_link(firmware);
    redirect_veneers(firmware);
}
