/* .debug_aranges is written anew, without the ranges that have become empty. */
#include "packer/dwarf/dwarf.h"

enum { PAIR_BYTES = 2 * DWARF_ADDRESS_BYTES };

static void close_set(const dwarf_t *dwarf, debug_section_t *section, cursor_t *cursor)
{
    const size_t first = cursor->at;
    size_t offset_bytes = 0;
    cursor_t set = cursor_unit(cursor, &offset_bytes);
    const size_t header = set.at;
    cursor_part(&set, 2 + offset_bytes); /* the version, and the unit's offset */
    cursor_require_address_bytes(&set, cursor_fixed(&set, 1));
    cursor_require(&set, cursor_fixed(&set, 1) == 0); /* segments */
    cursor_part(&set, (first - set.at) % PAIR_BYTES);
    bytes_t *out = &section->bytes;
    const size_t start = unit_begin(out, offset_bytes);
    bytes_append(out, set.bytes + header, set.at - header);
    while (cursor_has_more(&set)) {
        const code_t code = dwarf_take_code(dwarf, section, &set);
        const uint32_t length = dwarf_new_length(dwarf, code, cursor_address(&set));
        if (length == 0)
            continue;
        bytes_append_le(out, dwarf_new_address(dwarf, code), DWARF_ADDRESS_BYTES);
        bytes_append_le(out, length, DWARF_ADDRESS_BYTES);
    }
    bytes_append(out, NULL, PAIR_BYTES);
    unit_finish(out, start, offset_bytes);
}

void dwarf_close_aranges(const dwarf_t *dwarf)
{
    debug_section_t *section = &dwarf->sections.items[DEBUG_ARANGES];
    section->bytes.count = 0;
    for (cursor_t cursor = dwarf_cursor(section, 0); cursor_has_more(&cursor);)
        close_set(dwarf, section, &cursor);
}
