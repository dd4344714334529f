/* .debug_info is changed in place, so no reference from one entry to another has to be. The walk
 * also leads to each list, with the base address that the list is read with. */
#include <libdwarf/dwarf.h>

#include "packer/dwarf/dwarf.h"

typedef struct {
    uint32_t name, form;
} spec_t;

typedef struct {
    uint64_t key; /* its table's offset in the high half, and its code in the low */
    uint32_t tag, first_spec, spec_count;
} abbreviation_t;

typedef struct {
    uint32_t name, form;
    size_t offset, size_bytes;
    uint64_t value;
} attribute_t;

typedef struct {
    dwarf_t *dwarf;
    debug_section_t *section;
    VECTOR(abbreviation_t) abbreviations; /* by key */
    VECTOR(spec_t) specs;
    debug_unit_t unit;
    VECTOR(attribute_t) attributes; /* of one entry */
} walk_t;

/* Forms that take no bytes in an entry are left out, so an entry's time is bounded by its size. */
static void read_specs(walk_t *walk, cursor_t *cursor)
{
    for (;;) {
        const uint32_t name = (uint32_t)cursor_uleb(cursor);
        const uint32_t form = (uint32_t)cursor_uleb(cursor);
        if (name == 0 && form == 0)
            return;
        if (form == DW_FORM_implicit_const) {
            cursor_sleb(cursor);
            if (name == DW_AT_high_pc || name == DW_AT_entry_pc)
                cursor_refuse(cursor, "shares a length between functions");
        } else if (form != DW_FORM_flag_present) {
            PUSH(walk->specs, (spec_t){name, form});
        }
    }
}

static int by_key(const void *a, const void *b)
{
    return COMPARE(((const abbreviation_t *)a)->key, ((const abbreviation_t *)b)->key);
}

static void read_abbreviations(walk_t *walk)
{
    cursor_t cursor = dwarf_cursor(&walk->dwarf->sections.items[DEBUG_ABBREV], 0);
    for (uint64_t table = 0; cursor_has_more(&cursor);) {
        const uint32_t code = (uint32_t)cursor_uleb(&cursor);
        if (code == 0) {
            table = cursor.at;
            continue;
        }
        abbreviation_t abbreviation = {.key = table << 32 | code,
                                       .tag = (uint32_t)cursor_uleb(&cursor),
                                       .first_spec = (uint32_t)walk->specs.count};
        cursor_part(&cursor, 1); /* whether it has children */
        read_specs(walk, &cursor);
        abbreviation.spec_count = (uint32_t)walk->specs.count - abbreviation.first_spec;
        PUSH(walk->abbreviations, abbreviation);
    }
    SORT(walk->abbreviations, by_key);
}

static const abbreviation_t *find_abbreviation(const walk_t *walk, uint64_t table, uint32_t code)
{
    const abbreviation_t wanted = {.key = table << 32 | code};
    return walk->abbreviations.count == 0
               ? NULL
               : bsearch(&wanted, walk->abbreviations.items, walk->abbreviations.count,
                         sizeof wanted, by_key);
}

/* 0 unless the form always has one size. */
static size_t bytes_of_form(const debug_unit_t *unit, uint32_t form)
{
    static const uint8_t sizes[] = {[DW_FORM_addr] = DWARF_ADDRESS_BYTES,
                                    [DW_FORM_data1] = 1,
                                    [DW_FORM_data2] = 2,
                                    [DW_FORM_data4] = 4,
                                    [DW_FORM_data8] = 8,
                                    [DW_FORM_ref1] = 1,
                                    [DW_FORM_ref2] = 2,
                                    [DW_FORM_ref4] = 4,
                                    [DW_FORM_ref8] = 8,
                                    [DW_FORM_strx1] = 1,
                                    [DW_FORM_strx2] = 2,
                                    [DW_FORM_strx3] = 3,
                                    [DW_FORM_strx4] = 4,
                                    [DW_FORM_addrx1] = 1,
                                    [DW_FORM_addrx2] = 2,
                                    [DW_FORM_addrx3] = 3,
                                    [DW_FORM_addrx4] = 4,
                                    [DW_FORM_ref_sup4] = 4,
                                    [DW_FORM_ref_sup8] = 8,
                                    [DW_FORM_flag] = 1,
                                    [DW_FORM_data16] = 16,
                                    [DW_FORM_ref_sig8] = 8};
    switch (form) {
    case DW_FORM_ref_addr:
        return unit->version == 2 ? DWARF_ADDRESS_BYTES : unit->offset_bytes;
    case DW_FORM_sec_offset:
    case DW_FORM_strp:
    case DW_FORM_line_strp:
    case DW_FORM_strp_sup:
    case DW_FORM_GNU_ref_alt:
    case DW_FORM_GNU_strp_alt:
        return unit->offset_bytes;
    default:
        return form < COUNT_OF(sizes) ? sizes[form] : 0;
    }
}

static uint64_t take_value(const debug_unit_t *unit, cursor_t *cursor, uint32_t form)
{
    const size_t size_bytes = bytes_of_form(unit, form);
    if (size_bytes > 0)
        return cursor_fixed(cursor, size_bytes);
    switch (form) {
    case DW_FORM_udata:
    case DW_FORM_sdata:
    case DW_FORM_ref_udata:
    case DW_FORM_strx:
    case DW_FORM_addrx:
    case DW_FORM_loclistx:
    case DW_FORM_rnglistx:
        return cursor_uleb(cursor);
    case DW_FORM_string:
        cursor_skip_string(cursor);
        return 0;
    case DW_FORM_block1:
        return cursor_part(cursor, cursor_fixed(cursor, 1)).at;
    case DW_FORM_block2:
        return cursor_part(cursor, cursor_fixed(cursor, 2)).at;
    case DW_FORM_block4:
        return cursor_part(cursor, cursor_fixed(cursor, 4)).at;
    case DW_FORM_block:
    case DW_FORM_exprloc:
        return cursor_part(cursor, cursor_uleb(cursor)).at;
    case DW_FORM_flag_present:
        return 0;
    default:
        cursor_refuse(cursor, "has an attribute of an unknown form");
        return 0;
    }
}

static void read_attributes(walk_t *walk, cursor_t *cursor, const abbreviation_t *abbreviation)
{
    walk->attributes.count = 0;
    for (uint32_t i = 0; i < abbreviation->spec_count; i++) {
        const spec_t *spec = &walk->specs.items[abbreviation->first_spec + i];
        attribute_t attribute = {.name = spec->name, .form = spec->form};
        if (attribute.form == DW_FORM_indirect)
            attribute.form = (uint32_t)cursor_uleb(cursor);
        attribute.offset = cursor->at;
        attribute.value = take_value(&walk->unit, cursor, attribute.form);
        attribute.size_bytes = cursor->at - attribute.offset;
        if (attribute.name == DW_AT_dwo_name || attribute.name == DW_AT_GNU_dwo_name)
            cursor_refuse(cursor, "is split into .dwo files");
        PUSH(walk->attributes, attribute);
    }
}

static const attribute_t *attribute_named(const walk_t *walk, uint32_t name)
{
    for (size_t i = 0; i < walk->attributes.count; i++)
        if (walk->attributes.items[i].name == name)
            return &walk->attributes.items[i];
    return NULL;
}

static uint64_t value_named(const walk_t *walk, uint32_t name)
{
    const attribute_t *attribute = attribute_named(walk, name);
    return attribute ? attribute->value : 0;
}

static bool is_address(const attribute_t *attribute)
{
    return attribute->form == DW_FORM_addr || attribute->form == DW_FORM_addrx ||
           (attribute->form >= DW_FORM_addrx1 && attribute->form <= DW_FORM_addrx4);
}

static code_t move_address(const walk_t *walk, const attribute_t *attribute)
{
    if (attribute->form != DW_FORM_addr)
        return dwarf_move_indexed(walk->dwarf, &walk->unit, attribute->value);
    cursor_t cursor = dwarf_cursor(walk->section, attribute->offset);
    return dwarf_move_code(walk->dwarf, walk->section, &cursor);
}

/* A length that has outgrown its bytes gets the most that they hold. */
static void put_length(const walk_t *walk, const attribute_t *attribute, uint64_t length)
{
    const bool is_leb = bytes_of_form(&walk->unit, attribute->form) == 0;
    const size_t bits =
        attribute->size_bytes * (is_leb ? 7 : 8) - (attribute->form == DW_FORM_sdata);
    if (bits < 32 && length >> bits) {
        length = (1U << bits) - 1;
        walk->dwarf->has_cut_range = true;
    }
    if (is_leb)
        leb_put_padded(walk->section->bytes.items + attribute->offset, attribute->size_bytes,
                       length);
    else
        dwarf_put(walk->section, attribute->offset, MIN(attribute->size_bytes, 8), length);
}

static void move_end(const walk_t *walk, const attribute_t *high, code_t low)
{
    const dwarf_t *dwarf = walk->dwarf;
    if (!is_address(high))
        put_length(walk, high, dwarf_new_length(dwarf, low, high->value));
    else if (high->form != DW_FORM_addr)
        move_address(walk, high);
    else
        dwarf_put(walk->section, high->offset, DWARF_ADDRESS_BYTES,
                  dwarf_new_address(dwarf, low) +
                      dwarf_new_length(dwarf, low, high->value - low.address));
}

/* A call whose return address has gone must not be taken for the one that now returns there. */
static void move_return(const walk_t *walk, const attribute_t *attribute)
{
    if (dwarf_is_inside_paged(walk->dwarf, move_address(walk, attribute)) &&
        attribute->form == DW_FORM_addr)
        dwarf_put(walk->section, attribute->offset, DWARF_ADDRESS_BYTES, 0);
}

/* Before DWARF 4 only its relocation tells an offset from a number. */
static bool points_into(const walk_t *walk, const attribute_t *attribute, debug_kind_t kind)
{
    if (attribute->form != DW_FORM_sec_offset && attribute->form != DW_FORM_data4 &&
        attribute->form != DW_FORM_data8)
        return false;
    const debug_link_t *link = dwarf_link_at(walk->section, attribute->offset);
    return link && walk->dwarf->section_of[link->home] == kind + 1U;
}

static void move_lists(const walk_t *walk, const attribute_t *attribute)
{
    const debug_unit_t *unit = &walk->unit;
    const debug_kind_t ranges = unit->version >= 5 ? DEBUG_RNGLISTS : DEBUG_RANGES;
    const debug_kind_t locations = unit->version >= 5 ? DEBUG_LOCLISTS : DEBUG_LOC;
    if (attribute->name == DW_AT_GNU_locviews || attribute->name == DW_AT_loclists_base ||
        attribute->name == DW_AT_rnglists_base)
        return;
    if (attribute->form == DW_FORM_rnglistx || points_into(walk, attribute, ranges))
        dwarf_move_list(walk->dwarf, unit, ranges, attribute->value,
                        attribute->form == DW_FORM_rnglistx);
    else if (attribute->form == DW_FORM_loclistx || points_into(walk, attribute, locations))
        dwarf_move_list(walk->dwarf, unit, locations, attribute->value,
                        attribute->form == DW_FORM_loclistx);
}

static void move_entry(walk_t *walk, uint32_t tag, bool is_first)
{
    if (is_first) {
        walk->unit.addr_base = value_named(walk, DW_AT_addr_base);
        walk->unit.rnglists_base = value_named(walk, DW_AT_rnglists_base);
        walk->unit.loclists_base = value_named(walk, DW_AT_loclists_base);
    }
    const attribute_t *low_pc = attribute_named(walk, DW_AT_low_pc);
    const code_t low = low_pc && is_address(low_pc) ? move_address(walk, low_pc) : (code_t){0};
    if (is_first)
        walk->unit.base = low;
    for (size_t i = 0; i < walk->attributes.count; i++) {
        const attribute_t *attribute = &walk->attributes.items[i];
        const uint32_t name = attribute->name;
        if (name == DW_AT_high_pc || (name == DW_AT_entry_pc && !is_address(attribute) && low_pc))
            move_end(walk, attribute, low);
        else if (!is_address(attribute))
            move_lists(walk, attribute);
        else if (name == DW_AT_call_return_pc ||
                 (name == DW_AT_low_pc && tag == DW_TAG_GNU_call_site))
            move_return(walk, attribute);
        else if (name == DW_AT_entry_pc || name == DW_AT_call_pc)
            move_address(walk, attribute);
    }
}

/* Returns the offset of its abbreviations. */
static uint64_t read_header(debug_unit_t *unit, cursor_t *cursor)
{
    enum { SIGNATURE_BYTES = 8 };
    unit->version = (uint32_t)cursor_fixed(cursor, 2);
    if (unit->version < 2 || unit->version > 5)
        cursor_refuse(cursor, "is not of DWARF 2 to 5");
    const uint64_t type = unit->version == 5 ? cursor_fixed(cursor, 1) : DW_UT_compile;
    if (unit->version == 5)
        cursor_require_address_bytes(cursor, cursor_fixed(cursor, 1));
    const uint64_t table = cursor_fixed(cursor, unit->offset_bytes);
    if (unit->version < 5)
        cursor_require_address_bytes(cursor, cursor_fixed(cursor, 1));
    if (type == DW_UT_type)
        cursor_part(cursor, SIGNATURE_BYTES + unit->offset_bytes);
    else if (type == DW_UT_skeleton)
        cursor_refuse(cursor, "is split into .dwo files");
    else
        cursor_require(cursor, type == DW_UT_compile || type == DW_UT_partial);
    return table;
}

static void move_unit(walk_t *walk, cursor_t *cursor)
{
    const uint64_t table = read_header(&walk->unit, cursor);
    for (bool is_first = true; cursor_has_more(cursor); is_first = false) {
        const uint32_t code = (uint32_t)cursor_uleb(cursor);
        if (code == 0)
            continue;
        const abbreviation_t *abbreviation = find_abbreviation(walk, table, code);
        cursor_require(cursor, abbreviation);
        if (abbreviation)
            read_attributes(walk, cursor, abbreviation);
        if (abbreviation && !walk->section->problem)
            move_entry(walk, abbreviation->tag, is_first);
    }
}

void dwarf_close_info(dwarf_t *dwarf)
{
    walk_t walk = {.dwarf = dwarf, .section = &dwarf->sections.items[DEBUG_INFO]};
    read_abbreviations(&walk);
    for (cursor_t cursor = dwarf_cursor(walk.section, 0); cursor_has_more(&cursor);) {
        walk.unit = (debug_unit_t){0};
        cursor_t unit = cursor_unit(&cursor, &walk.unit.offset_bytes);
        if (cursor_has_more(&unit))
            move_unit(&walk, &unit);
    }
    free(walk.abbreviations.items);
    free(walk.specs.items);
    free(walk.attributes.items);
}
