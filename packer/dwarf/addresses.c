/* From the old addresses in debug info to the new. */
#include "formats/base/le.h"
#include "packer/dwarf/dwarf.h"

/* A linker that folds equal functions leaves the relocations of the one that went, with 0. */
code_t dwarf_take_code(const dwarf_t *dwarf, const debug_section_t *section, cursor_t *cursor)
{
    const debug_link_t *link = dwarf_link_at(section, cursor->at);
    const uint32_t address = cursor_address(cursor);
    if (!link || (address <= 1 && !dwarf->has_code_at_zero))
        return (code_t){address, HOME_NONE, 0};
    const uint8_t mark = link->type == STT_FUNC && (link->value & address & 1);
    return (code_t){address - mark, dwarf->homes[link->home], mark};
}

code_t dwarf_move_code(const dwarf_t *dwarf, debug_section_t *section, cursor_t *cursor)
{
    const size_t offset = cursor->at;
    const code_t code = dwarf_take_code(dwarf, section, cursor);
    dwarf_put(section, offset, DWARF_ADDRESS_BYTES, dwarf_new_address(dwarf, code) + code.mark);
    return code;
}

code_t dwarf_move_indexed(const dwarf_t *dwarf, const debug_unit_t *unit, uint64_t index)
{
    debug_section_t *section = &dwarf->sections.items[DEBUG_ADDR];
    cursor_t cursor = dwarf_cursor(section, unit->addr_base + index * DWARF_ADDRESS_BYTES);
    return dwarf_move_code(dwarf, section, &cursor);
}

uint32_t dwarf_new_address(const dwarf_t *dwarf, code_t code)
{
    return code.home == HOME_MOVING ? closing_address(dwarf->code, code.address) : code.address;
}

/* What was discarded gets no length, so that it hides none of the code that is really at 0. */
uint32_t dwarf_new_length(const dwarf_t *dwarf, code_t start, uint64_t size_bytes)
{
    if (start.home == HOME_NONE || size_bytes == 0 || size_bytes > UINT32_MAX - start.address)
        return 0;
    if (start.home == HOME_FIXED)
        return (uint32_t)size_bytes;
    const uint32_t first = closing_address(dwarf->code, start.address);
    const uint32_t end = closing_end(dwarf->code, start.address + (uint32_t)size_bytes);
    return end > first ? end - first : 0;
}

uint32_t dwarf_stretch_from(const dwarf_t *dwarf, uint32_t address)
{
    const image_squeeze_t *squeeze = dwarf->code->squeeze;
    const squeeze_stretch_t *stretches = squeeze->stretches.items;
    const uint32_t after = (uint32_t)memory_count_up_to(&stretches->address, squeeze->flash_count,
                                                        sizeof *stretches, address);
    return after > 0 && address - stretches[after - 1].address < stretches[after - 1].old_bytes
               ? after - 1
               : after;
}

/* Whether paged code was on both sides of it, and it has no stub. */
bool dwarf_is_inside_paged(const dwarf_t *dwarf, code_t code)
{
    const image_squeeze_t *squeeze = dwarf->code->squeeze;
    const uint32_t index = dwarf_stretch_from(dwarf, code.address);
    return code.home == HOME_MOVING && index < squeeze->flash_count &&
           squeeze->stretches.items[index].kind == SQUEEZE_SKELETON &&
           squeeze->stretches.items[index].address < code.address;
}

/* `table - 4` goes with its table, and a pointer to a function keeps its low bit. */
static uint32_t new_data_address(const dwarf_t *dwarf, const debug_link_t *link, uint32_t address)
{
    const uint32_t anchor = link->type == STT_OBJECT ? link->value
                            : link->type == STT_FUNC ? link->value & ~1U
                                                     : address;
    return closing_address(dwarf->data, anchor) + (address - anchor);
}

/* This finds the addresses in expressions without knowing their operators. */
bool dwarf_move_data(const dwarf_t *dwarf, debug_section_t *section)
{
    const debug_link_t *links = section->links.items;
    bool has_moved = false;
    for (size_t i = 0; i < section->links.count; i++) {
        const size_t offset = links[i].offset;
        if (dwarf->homes[links[i].home] != HOME_MOVING)
            continue;
        has_moved = true;
        if (!dwarf_link_at(section, offset) || offset + DWARF_ADDRESS_BYTES > section->old.count)
            continue;
        const uint32_t address = le_get32(section->old.items + offset);
        if (address != 0)
            dwarf_put(section, offset, DWARF_ADDRESS_BYTES,
                      new_data_address(dwarf, &links[i], address));
    }
    return has_moved;
}
