/* The code that stays in flash, and the ways into it: the runtime's table, the firmware's hooks,
 * and the linker's veneers. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "packer/cortex_m.h"
#include "partitioner/thumb/encode.h"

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

/* Whether the program may branch by address to the instruction that it had here. */
static bool may_be_entered(const firmware_t *firmware, uint32_t address)
{
    const survey_t *survey = firmware->survey;
    if (address == (firmware->program->text_bytes & ~1U))
        return true;
    if (!survey_has(survey, address, MARK_START))
        return false;
    return survey_has(survey, address, MARK_ENTRY | MARK_FUNCTION | MARK_LEADER) ||
           survey->jumps_indirectly[program_function_at(firmware->program, address)] ||
           !survey_has(survey, address - 2, MARK_START) ||
           thumb_decode(firmware->program, address - 2).kind != THUMB_PLAIN;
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
    while (may_be_entered(firmware, flash_end(firmware) - base))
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
    const thumb_resident_t resident = thumb_encode_resident(program, &firmware->setup.start.shape,
                                                            label(firmware, "port") + PORT_VECTORS);
    const uint32_t code = add_to_flash(firmware, resident.code.items, resident.code.count);
    const uint32_t door = add_reset_door(firmware);
    firmware->resident_bytes = flash_end(firmware) - code;
    firmware->setup.reset = (uint32_t)program_read(program, firmware->survey->vectors + 4, 4);
    const uint32_t count = (uint32_t)resident.entries.count;
    cortex_m_entry_t *entries = NEW(cortex_m_entry_t, count + 2);
    uint32_t reset = label(firmware, "gate_reset");
    for (uint32_t i = 0; i < count; i++) {
        const thumb_entry_t *entry = &resident.entries.items[i];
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
    free(resident.code.items);
    free(resident.entries.items);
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

static const uint32_t MOVW_IP = 0x0c00f240, MOV_IMMEDIATE = 0x70ff040f;

/* The immediate of a movw or a movt. */
static uint32_t get_half(const uint8_t *code)
{
    const uint32_t word = le_get32(code);
    return (word & 0xf) << 12 | (word >> 10 & 1) << 11 | (word >> 28 & 7) << 8 |
           (word >> 16 & 0xff);
}

static void put_half(uint8_t *code, uint32_t half)
{
    le_put32(code, (le_get32(code) & ~MOV_IMMEDIATE) | (half >> 12 & 0xf) | (half >> 11 & 1) << 10 |
                       (half >> 8 & 7) << 28 | (half & 0xff) << 16);
}

/* A veneer's last word is its target, except in pure code, where it starts with movw and movt. */
static void redirect_veneer(firmware_t *firmware, uint8_t *code, uint8_t *last_word)
{
    const program_t *program = firmware->program;
    const bool is_pure = (le_get32(code) & ~MOV_IMMEDIATE) == MOVW_IP;
    const uint32_t target =
        is_pure ? get_half(code) | get_half(code + 4) << 16 : le_get32(last_word);
    const uint32_t door = flash_end(firmware) + 1;
    if (!survey_has(firmware->survey, target - 1 - (uint32_t)program->base, MARK_START))
        return;
    if (is_pure) {
        put_half(code, door);
        put_half(code + 4, door >> 16);
    } else {
        le_put32(last_word, door);
    }
    thumb_encode_door(program, target, CORTEX_M_FOREIGN_BIAS, &firmware->flash);
}

/* Code in RAM reaches flash through the linker's veneers. */
static void redirect_veneers(firmware_t *firmware)
{
    const program_t *program = firmware->program;
    const binary_t *binary = program->binary;
    const size_t before = firmware->flash.count;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const char *suffix = strrchr(symbol->name, '_');
        if (symbol->type != STT_FUNC || symbol->address - program->base < program->text_bytes ||
            !suffix || strcmp(suffix, "_veneer") != 0 || symbol->size_bytes < 8)
            continue;
        uint8_t *word = in_file(firmware, symbol->address + symbol->size_bytes - 4);
        uint8_t *code = in_file(firmware, symbol->address);
        if (code && word == code + symbol->size_bytes - 4)
            redirect_veneer(firmware, code, word);
    }
    firmware->resident_bytes += (uint32_t)(firmware->flash.count - before);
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
