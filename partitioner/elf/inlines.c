/* One walk over the tree of debug entries. Names are the source's own, not the linker's, so they
 * are the same for every clone of a function and on every ISA. */
#include "partitioner/elf/inlines.h"

#include <string.h>

#include "partitioner/elf/debug_info.h"

enum { MAX_DEPTH = 200, MAX_REFERENCES = 8 };

typedef struct {
    inlines_t *inlines;
    debug_info_t info;
    Dwarf_Addr unit_base;
    VECTOR(inline_range_t) found;
} walker_t;

static bool ok(walker_t *walker, int result)
{
    return debug_info_ok(&walker->info, result);
}

uint64_t inlines_name(const char *name)
{
    uint64_t hash = 0;
    for (const char *c = name; *c && (*c != '.' || c == name); c++)
        hash = inlines_mix(hash, (uint8_t)*c);
    return hash;
}

/* DWARF 5 may keep a constant in the abbreviation, and libdwarf gives that only as signed. */
static uint32_t number_of(walker_t *walker, Dwarf_Die entry, Dwarf_Half which)
{
    Dwarf_Attribute attribute;
    Dwarf_Unsigned value = 0;
    Dwarf_Signed constant;
    if (!ok(walker, dwarf_attr(entry, which, &attribute, &walker->info.error)))
        return 0;
    if (!ok(walker, dwarf_formudata(attribute, &value, &walker->info.error)) &&
        ok(walker, dwarf_formsdata(attribute, &constant, &walker->info.error)))
        value = (Dwarf_Unsigned)constant;
    dwarf_dealloc_attribute(attribute);
    return (uint32_t)value;
}

/* The entry that this one is an instance or the definition of, or NULL. */
static Dwarf_Die origin_of(walker_t *walker, Dwarf_Die entry)
{
    Dwarf_Attribute attribute;
    if (!ok(walker, dwarf_attr(entry, DW_AT_abstract_origin, &attribute, &walker->info.error)) &&
        !ok(walker, dwarf_attr(entry, DW_AT_specification, &attribute, &walker->info.error)))
        return NULL;
    Dwarf_Off offset;
    Dwarf_Die origin = NULL;
    if (ok(walker, dwarf_global_formref(attribute, &offset, &walker->info.error)))
        ok(walker, dwarf_offdie_b(walker->info.debug, offset, true, &origin, &walker->info.error));
    dwarf_dealloc_attribute(attribute);
    return origin;
}

static uint64_t name_of(walker_t *walker, Dwarf_Die entry, int references)
{
    char *text;
    if (ok(walker, dwarf_diename(entry, &text, &walker->info.error)))
        return inlines_name(text);
    Dwarf_Die origin = references < MAX_REFERENCES ? origin_of(walker, entry) : NULL;
    if (!origin)
        return 0;
    const uint64_t name = name_of(walker, origin, references + 1);
    dwarf_dealloc_die(origin);
    return name;
}

/* Linkers leave the ranges of discarded functions in place, starting from 0 or 1. */
static void add_found(walker_t *walker, uint64_t start, uint64_t end)
{
    if (start > 1 && start < end)
        PUSH(walker->found, (inline_range_t){start, end, NO_FRAME});
}

static void find_ranges_v5(walker_t *walker, Dwarf_Attribute attribute, Dwarf_Half form,
                           Dwarf_Unsigned place)
{
    Dwarf_Rnglists_Head list;
    Dwarf_Unsigned count;
    Dwarf_Unsigned unused;
    if (!ok(walker, dwarf_rnglists_get_rle_head(attribute, form, place, &list, &count, &unused,
                                                &walker->info.error)))
        return;
    uint64_t base = walker->unit_base;
    bool discarded = false;
    for (Dwarf_Unsigned i = 0; i < count; i++) {
        unsigned length;
        unsigned kind;
        Dwarf_Unsigned raw[2];
        Dwarf_Unsigned cooked[2];
        Dwarf_Bool unknown = false;
        if (!ok(walker, dwarf_get_rnglists_entry_fields_a(list, i, &length, &kind, &raw[0], &raw[1],
                                                          &unknown, &cooked[0], &cooked[1],
                                                          &walker->info.error)) ||
            unknown || kind == DW_RLE_end_of_list)
            break;
        if (kind == DW_RLE_base_address || kind == DW_RLE_base_addressx) {
            base = cooked[0];
            discarded = base == 0;
        } else if (kind != DW_RLE_offset_pair) {
            add_found(walker, cooked[0], cooked[1]);
        } else if (!discarded) {
            add_found(walker, base + raw[0], base + raw[1]);
        }
    }
    dwarf_dealloc_rnglists_head(list);
}

static void find_ranges_v4(walker_t *walker, Dwarf_Die entry, Dwarf_Off offset)
{
    Dwarf_Ranges *list;
    Dwarf_Signed count;
    if (!ok(walker, dwarf_get_ranges_b(walker->info.debug, offset, entry, NULL, &list, &count, NULL,
                                       &walker->info.error)))
        return;
    uint64_t base = walker->unit_base;
    for (Dwarf_Signed i = 0; i < count; i++) {
        if (list[i].dwr_type == DW_RANGES_ADDRESS_SELECTION)
            base = list[i].dwr_addr2;
        else if (list[i].dwr_type == DW_RANGES_ENTRY)
            add_found(walker, base + list[i].dwr_addr1, base + list[i].dwr_addr2);
    }
    dwarf_dealloc_ranges(walker->info.debug, list, count);
}

/* Leaves the entry's code in `found`. */
static void find_ranges(walker_t *walker, Dwarf_Die entry)
{
    Dwarf_Addr low;
    Dwarf_Addr high;
    Dwarf_Half form;
    enum Dwarf_Form_Class class;
    Dwarf_Attribute attribute;
    walker->found.count = 0;
    if (ok(walker, dwarf_lowpc(entry, &low, &walker->info.error)) &&
        ok(walker, dwarf_highpc_b(entry, &high, &form, &class, &walker->info.error)))
        add_found(walker, low, class == DW_FORM_CLASS_CONSTANT ? low + high : high);
    if (!ok(walker, dwarf_attr(entry, DW_AT_ranges, &attribute, &walker->info.error)))
        return;
    Dwarf_Unsigned place;
    if (ok(walker, dwarf_whatform(attribute, &form, &walker->info.error)) &&
        ok(walker, form == DW_FORM_sec_offset
                       ? dwarf_global_formref(attribute, &place, &walker->info.error)
                       : dwarf_formudata(attribute, &place, &walker->info.error))) {
        if (walker->info.version >= 5)
            find_ranges_v5(walker, attribute, form, place);
        else
            find_ranges_v4(walker, entry, place);
    }
    dwarf_dealloc_attribute(attribute);
}

/* Returns NO_FRAME if the entry has no code. */
static uint32_t add_frame(walker_t *walker, Dwarf_Die entry, uint32_t caller)
{
    inlines_t *inlines = walker->inlines;
    find_ranges(walker, entry);
    if (walker->found.count == 0)
        return NO_FRAME;
    const inline_frame_t frame = {name_of(walker, entry, 0), caller,
                                  number_of(walker, entry, DW_AT_call_line),
                                  number_of(walker, entry, DW_AT_call_column)};
    /* A function that was split in two may have its parts inlined into each other. */
    const bool is_part = caller != NO_FRAME && inlines->frames.items[caller].name == frame.name;
    const uint32_t number = (uint32_t)inlines->frames.count;
    const inline_frame_t added = is_part ? inlines->frames.items[caller] : frame;
    PUSH(inlines->frames, added);
    for (size_t i = 0; i < walker->found.count; i++)
        PUSH(inlines->ranges,
             (inline_range_t){walker->found.items[i].start, walker->found.items[i].end, number});
    return number;
}

static void walk_children(walker_t *walker, Dwarf_Die parent, uint32_t frame, int depth)
{
    Dwarf_Die entry = NULL;
    if (depth > MAX_DEPTH || !ok(walker, dwarf_child(parent, &entry, &walker->info.error)))
        return;
    while (entry) {
        Dwarf_Half tag = 0;
        ok(walker, dwarf_tag(entry, &tag, &walker->info.error));
        if (tag == DW_TAG_subprogram)
            walk_children(walker, entry, add_frame(walker, entry, NO_FRAME), depth + 1);
        else if (tag == DW_TAG_inlined_subroutine && frame != NO_FRAME)
            walk_children(walker, entry, add_frame(walker, entry, frame), depth + 1);
        else if (tag == DW_TAG_lexical_block || tag == DW_TAG_namespace ||
                 tag == DW_TAG_class_type || tag == DW_TAG_structure_type ||
                 tag == DW_TAG_union_type)
            walk_children(walker, entry, frame, depth + 1);
        Dwarf_Die next = NULL;
        ok(walker, dwarf_siblingof_b(walker->info.debug, entry, true, &next, &walker->info.error));
        dwarf_dealloc_die(entry);
        entry = next;
    }
}

static void walk_unit(void *context, Dwarf_Die unit)
{
    walker_t *walker = context;
    char *producer;
    walker->unit_base = 0;
    ok(walker, dwarf_lowpc(unit, &walker->unit_base, &walker->info.error));
    if (ok(walker, dwarf_die_text(unit, DW_AT_producer, &producer, &walker->info.error)) &&
        (strncmp(producer, "GNU AS", strlen("GNU AS")) == 0 ||
         (strstr(producer, " -g") && !strstr(producer, " -ffunction-sections")))) {
        find_ranges(walker, unit);
        for (size_t i = 0; i < walker->found.count; i++)
            PUSH(walker->inlines->unsectioned, walker->found.items[i]);
    }
    walk_children(walker, unit, NO_FRAME, 0);
}

inlines_t inlines_read(const char *elf_path)
{
    inlines_t inlines = {0};
    walker_t walker = {.inlines = &inlines};
    debug_info_each_unit(&walker.info, elf_path, walk_unit, &walker);
    free(walker.found.items);
    return inlines;
}

void inlines_free(inlines_t *inlines)
{
    free(inlines->frames.items);
    free(inlines->ranges.items);
    free(inlines->unsectioned.items);
}
