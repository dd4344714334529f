/* Lists of ranges and of locations. Every entry stays, if only with an empty range, because GCC's
 * lists of views go by position. They are changed in place; the few numbers that outgrow their
 * bytes are put in afterwards, and shift the rest of the section. */
#include <libdwarf/dwarf.h>

#include "packer/dwarf/dwarf.h"

typedef struct {
    const dwarf_t *dwarf;
    const debug_unit_t *unit;
    debug_section_t *section;
    cursor_t cursor;
    code_t base;
    bool has_locations;
} list_t;

typedef struct {
    size_t offset, size_bytes;
    uint64_t value;
} number_t;

static number_t take_number(list_t *list)
{
    number_t number = {.offset = list->cursor.at};
    number.value = cursor_uleb(&list->cursor);
    number.size_bytes = list->cursor.at - number.offset;
    return number;
}

static void put_number(const list_t *list, number_t number, uint32_t value)
{
    debug_section_t *section = list->section;
    if (!section->problem &&
        !leb_put_padded(section->bytes.items + number.offset, number.size_bytes, value))
        PUSH(section->growths,
             (debug_growth_t){(uint32_t)number.offset, (uint32_t)number.size_bytes, value});
}

static code_t from_base(const list_t *list, uint64_t offset)
{
    return (code_t){list->base.address + list->base.mark + (uint32_t)offset, list->base.home, 0};
}

static uint32_t new_offset(const list_t *list, code_t code)
{
    return dwarf_new_address(list->dwarf, code) - dwarf_new_address(list->dwarf, list->base) -
           list->base.mark;
}

/* Before DWARF 5. An entry with relocations of its own has no base. Returns whether more follow. */
static bool move_old_entry(list_t *list)
{
    const size_t offset = list->cursor.at;
    const code_t first = dwarf_take_code(list->dwarf, list->section, &list->cursor);
    if (first.address + first.mark == UINT32_MAX) {
        list->base = dwarf_move_code(list->dwarf, list->section, &list->cursor);
        return true;
    }
    const uint32_t end = cursor_address(&list->cursor);
    if (first.address == 0 && end == 0)
        return false;
    const code_t start = first.home != HOME_NONE ? first : from_base(list, first.address);
    const uint32_t length = dwarf_new_length(list->dwarf, start, end - first.address);
    const uint32_t new_start =
        first.home != HOME_NONE ? dwarf_new_address(list->dwarf, start) : new_offset(list, start);
    const uint32_t ends_list = new_start == 0 && length == 0;
    dwarf_put(list->section, offset, DWARF_ADDRESS_BYTES, new_start + ends_list);
    dwarf_put(list->section, offset + DWARF_ADDRESS_BYTES, DWARF_ADDRESS_BYTES,
              new_start + length + ends_list);
    if (list->has_locations)
        cursor_part(&list->cursor, cursor_fixed(&list->cursor, 2));
    return true;
}

static void move_offset_pair(list_t *list)
{
    const number_t first = take_number(list);
    const number_t end = take_number(list);
    const code_t start = from_base(list, first.value);
    const uint32_t new_start = new_offset(list, start);
    put_number(list, first, new_start);
    put_number(list, end,
               new_start + dwarf_new_length(list->dwarf, start, end.value - first.value));
}

static void move_length(list_t *list, code_t start)
{
    const number_t length = take_number(list);
    put_number(list, length, dwarf_new_length(list->dwarf, start, length.value));
}

static void move_end(list_t *list, code_t start)
{
    const size_t offset = list->cursor.at;
    const uint32_t size_bytes = cursor_address(&list->cursor) - start.address;
    dwarf_put(list->section, offset, DWARF_ADDRESS_BYTES,
              dwarf_new_address(list->dwarf, start) +
                  dwarf_new_length(list->dwarf, start, size_bytes));
}

static code_t move_direct(list_t *list)
{
    return dwarf_move_code(list->dwarf, list->section, &list->cursor);
}

static code_t move_indexed(list_t *list)
{
    return dwarf_move_indexed(list->dwarf, list->unit, cursor_uleb(&list->cursor));
}

/* Ranges have the kinds of entry that locations have, less the default one. */
static bool move_entry(list_t *list)
{
    enum { GNU_VIEW_PAIR = 9 };
    const uint64_t kind = cursor_fixed(&list->cursor, 1);
    switch (kind + (!list->has_locations && kind >= DW_LLE_default_location)) {
    case DW_LLE_end_of_list:
        return false;
    case DW_LLE_base_addressx:
        list->base = move_indexed(list);
        return true;
    case DW_LLE_base_address:
        list->base = move_direct(list);
        return true;
    case GNU_VIEW_PAIR:
        take_number(list);
        take_number(list);
        return true;
    case DW_LLE_startx_endx:
        move_indexed(list);
        move_indexed(list);
        break;
    case DW_LLE_startx_length:
        move_length(list, move_indexed(list));
        break;
    case DW_LLE_offset_pair:
        move_offset_pair(list);
        break;
    case DW_LLE_start_end:
        move_end(list, move_direct(list));
        break;
    case DW_LLE_start_length:
        move_length(list, move_direct(list));
        break;
    default:
        cursor_require(&list->cursor, kind == DW_LLE_default_location);
    }
    if (list->has_locations)
        cursor_part(&list->cursor, cursor_uleb(&list->cursor));
    return true;
}

void dwarf_move_list(const dwarf_t *dwarf, const debug_unit_t *unit, debug_kind_t kind,
                     uint64_t value, bool is_index)
{
    debug_section_t *section = &dwarf->sections.items[kind];
    const bool has_locations = kind == DEBUG_LOC || kind == DEBUG_LOCLISTS;
    if (is_index) {
        const uint64_t table = has_locations ? unit->loclists_base : unit->rnglists_base;
        cursor_t row = dwarf_cursor(section, table + value * unit->offset_bytes);
        value = table + cursor_fixed(&row, unit->offset_bytes);
    }
    if (!section->is_visited)
        section->is_visited = NEW(bool, section->old.count + 1);
    list_t list = {dwarf, unit, section, dwarf_cursor(section, value), unit->base, has_locations};
    /* Lists share their tails. */
    while (!section->problem && !section->is_visited[list.cursor.at]) {
        section->is_visited[list.cursor.at] = true;
        if (!(unit->version >= 5 ? move_entry(&list) : move_old_entry(&list)))
            return;
    }
}

static int by_offset(const void *a, const void *b)
{
    return COMPARE(((const debug_growth_t *)a)->offset, ((const debug_growth_t *)b)->offset);
}

static void shift_distance(debug_section_t *section, size_t place, size_t from, uint64_t size_bytes)
{
    dwarf_put(section, dwarf_shifted(section, (uint32_t)place), 4,
              dwarf_shifted(section, (uint32_t)(from + size_bytes)) -
                  dwarf_shifted(section, (uint32_t)from));
}

/* Each unit's lists start with their length and a table of their offsets. */
static void shift_headers(debug_section_t *section)
{
    for (cursor_t cursor = dwarf_cursor(section, 0); cursor_has_more(&cursor);) {
        size_t offset_bytes = 0;
        cursor_t unit = cursor_unit(&cursor, &offset_bytes);
        shift_distance(section, unit.at - offset_bytes, unit.at, unit.end - unit.at);
        cursor_part(&unit, 4); /* the version, and the sizes of an address and of a segment */
        cursor_t table = cursor_part(&unit, cursor_fixed(&unit, 4) * offset_bytes);
        for (const size_t start = table.at; cursor_has_more(&table);) {
            const size_t place = table.at;
            shift_distance(section, place, start, cursor_fixed(&table, offset_bytes));
        }
    }
}

void dwarf_grow_lists(debug_section_t *section)
{
    if (section->growths.count == 0 || section->problem)
        return;
    SORT(section->growths, by_offset);
    bytes_t grown = {0};
    uint32_t at = 0;
    for (size_t i = 0; i < section->growths.count; i++) {
        const debug_growth_t *growth = &section->growths.items[i];
        if (growth->offset < at) {
            section->problem = "has lists that overlap";
            break;
        }
        bytes_append(&grown, section->bytes.items + at, growth->offset - at);
        leb_append_unsigned(&grown, growth->value);
        at = growth->offset + growth->old_bytes;
        PUSH(section->shifts, (debug_shift_t){at, (uint32_t)grown.count});
    }
    bytes_append(&grown, section->bytes.items + at, section->bytes.count - at);
    free(section->bytes.items);
    section->bytes = grown;
    shift_headers(section);
}
