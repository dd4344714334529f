/* .debug_frame is written anew. A function's rules are changes to those before, so all of them
 * stay, and only the advances between them differ. The rules of paged code pile up on the last
 * bytes of its skeleton, which is where an unwinder looks when it steps back from a return stub. */
#include <libdwarf/dwarf.h>

#include "packer/dwarf/dwarf.h"

enum { PRIMARY_MASK = 0xc0, SHORT_ADVANCES = 0x40 };

typedef struct {
    uint32_t offset, new_offset;
    uint32_t step_bytes; /* what advances count in */
} common_t;

typedef struct {
    const dwarf_t *dwarf;
    debug_section_t *section;
    VECTOR(common_t) commons; /* rising */
    bytes_t out;
} frames_t;

static void skip_operands(cursor_t *cursor, uint8_t opcode)
{
    /* n is a number, and b a block. */
    static const char *const operands[] = {
        [DW_CFA_nop] = "",
        [DW_CFA_offset_extended] = "nn",
        [DW_CFA_restore_extended] = "n",
        [DW_CFA_undefined] = "n",
        [DW_CFA_same_value] = "n",
        [DW_CFA_register] = "nn",
        [DW_CFA_remember_state] = "",
        [DW_CFA_restore_state] = "",
        [DW_CFA_def_cfa] = "nn",
        [DW_CFA_def_cfa_register] = "n",
        [DW_CFA_def_cfa_offset] = "n",
        [DW_CFA_def_cfa_expression] = "b",
        [DW_CFA_expression] = "nb",
        [DW_CFA_offset_extended_sf] = "nn",
        [DW_CFA_def_cfa_sf] = "nn",
        [DW_CFA_def_cfa_offset_sf] = "n",
        [DW_CFA_val_offset] = "nn",
        [DW_CFA_val_offset_sf] = "nn",
        [DW_CFA_val_expression] = "nb",
        [DW_CFA_GNU_window_save] = "",
        [DW_CFA_GNU_args_size] = "n",
        [DW_CFA_GNU_negative_offset_extended] = "nn",
    };
    const char *next = (opcode & PRIMARY_MASK) == DW_CFA_offset    ? "n"
                       : (opcode & PRIMARY_MASK) == DW_CFA_restore ? ""
                       : opcode < COUNT_OF(operands)               ? operands[opcode]
                                                                   : NULL;
    if (!next)
        cursor_refuse(cursor, "has an unknown rule");
    for (; next && *next; next++) {
        const uint64_t number = cursor_uleb(cursor);
        if (*next == 'b')
            cursor_part(cursor, number);
    }
}

/* Returns whether the instruction is one that moves the address. */
static bool take_advance(cursor_t *cursor, uint8_t opcode, uint32_t step_bytes, uint32_t *address)
{
    if ((opcode & PRIMARY_MASK) == DW_CFA_advance_loc)
        *address += (opcode % SHORT_ADVANCES) * step_bytes;
    else if (opcode >= DW_CFA_advance_loc1 && opcode <= DW_CFA_advance_loc4)
        *address +=
            (uint32_t)cursor_fixed(cursor, 1U << (opcode - DW_CFA_advance_loc1)) * step_bytes;
    else if (opcode == DW_CFA_set_loc)
        *address = cursor_address(cursor);
    else
        return false;
    return true;
}

static void put_advance(bytes_t *out, uint32_t from, uint32_t to, uint32_t step_bytes)
{
    const uint32_t steps = (to - from) / step_bytes;
    if ((to - from) % step_bytes != 0) {
        PUSH(*out, DW_CFA_set_loc);
        bytes_append_le(out, to, DWARF_ADDRESS_BYTES);
    } else if (steps < SHORT_ADVANCES) {
        PUSH(*out, (uint8_t)(DW_CFA_advance_loc + steps));
    } else {
        const unsigned width = steps > UINT16_MAX ? 2 : steps > UINT8_MAX ? 1 : 0;
        PUSH(*out, (uint8_t)(DW_CFA_advance_loc1 + width));
        bytes_append_le(out, steps, 1U << width);
    }
}

/* The bytes come from the copy in which the addresses in expressions have moved. */
static void copy_from(frames_t *frames, size_t start, size_t end)
{
    bytes_append(&frames->out, frames->section->bytes.items + start, end - start);
}

static void close_rules(frames_t *frames, cursor_t *rules, code_t code, uint32_t step_bytes)
{
    for (uint32_t written = dwarf_new_address(frames->dwarf, code); cursor_has_more(rules);) {
        const size_t start = rules->at;
        const uint8_t opcode = (uint8_t)cursor_fixed(rules, 1);
        if (opcode == DW_CFA_nop || take_advance(rules, opcode, step_bytes, &code.address))
            continue;
        const uint32_t address = dwarf_new_address(frames->dwarf, code);
        if (address > written)
            put_advance(&frames->out, written, address, step_bytes);
        written = MAX(written, address);
        skip_operands(rules, opcode);
        copy_from(frames, start, rules->at);
    }
}

static void close_function(frames_t *frames, cursor_t *entry, uint64_t common_offset,
                           size_t offset_bytes)
{
    const code_t code = dwarf_take_code(frames->dwarf, frames->section, entry);
    const uint32_t length = dwarf_new_length(frames->dwarf, code, cursor_address(entry));
    const size_t after = COUNT_UP_TO(frames->commons, offset, (uint32_t)common_offset);
    const common_t *common = after > 0 ? &frames->commons.items[after - 1] : NULL;
    if (length == 0)
        return;
    cursor_require(entry, common && common->offset == common_offset);
    if (!common || frames->section->problem)
        return;
    bytes_t *out = &frames->out;
    const size_t start = unit_begin(out, offset_bytes);
    bytes_append_le(out, common->new_offset, offset_bytes);
    bytes_append_le(out, dwarf_new_address(frames->dwarf, code), DWARF_ADDRESS_BYTES);
    bytes_append_le(out, length, DWARF_ADDRESS_BYTES);
    close_rules(frames, entry, code, common->step_bytes);
    bytes_align(out, DWARF_ADDRESS_BYTES);
    unit_finish(out, start, offset_bytes);
}

/* Of augmentations, only a "z" changes what the entries of functions hold. */
static void copy_common(frames_t *frames, cursor_t *entry, size_t offset)
{
    const uint64_t version = cursor_fixed(entry, 1);
    cursor_t augmentation = *entry;
    if (cursor_fixed(&augmentation, 1) == 'z')
        cursor_refuse(entry, "has an unknown augmentation");
    cursor_skip_string(entry);
    if (version >= 4) {
        cursor_require_address_bytes(entry, cursor_fixed(entry, 1));
        cursor_require(entry, cursor_fixed(entry, 1) == 0); /* segments */
    }
    const uint32_t step_bytes = (uint32_t)cursor_uleb(entry);
    cursor_require(entry, step_bytes > 0);
    PUSH(frames->commons, (common_t){(uint32_t)offset, (uint32_t)frames->out.count, step_bytes});
    copy_from(frames, offset, entry->end);
}

/* The first round copies the common entries, since a function may come before its own. */
void dwarf_close_frames(const dwarf_t *dwarf)
{
    debug_section_t *section = &dwarf->sections.items[DEBUG_FRAME];
    frames_t frames = {.dwarf = dwarf, .section = section};
    for (int round = 0; round < 2; round++) {
        for (cursor_t cursor = dwarf_cursor(section, 0); cursor_has_more(&cursor);) {
            const size_t offset = cursor.at;
            size_t offset_bytes = 0;
            cursor_t entry = cursor_unit(&cursor, &offset_bytes);
            if (!cursor_has_more(&entry))
                continue;
            const uint64_t common = cursor_fixed(&entry, offset_bytes);
            if ((uint32_t)common == UINT32_MAX && round == 0)
                copy_common(&frames, &entry, offset);
            else if ((uint32_t)common != UINT32_MAX && round == 1)
                close_function(&frames, &entry, common, offset_bytes);
        }
    }
    free(section->bytes.items);
    section->bytes = frames.out;
    free(frames.commons.items);
}
