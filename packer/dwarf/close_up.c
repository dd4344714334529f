/* The passes in their order, and what is dropped when one of them fails. The unwind tables stand
 * alone. The other sections refer to each other, so they stay or go together. */
#include "packer/dwarf/close_up.h"

#include <stdio.h>
#include <string.h>

#include "common/warn.h"
#include "formats/base/le.h"
#include "packer/dwarf/dwarf.h"

/* Offsets into a section that has shifted are found by their relocations too. */
static void shift_offsets(const dwarf_t *dwarf, debug_section_t *section)
{
    for (size_t i = 0; i < section->links.count; i++) {
        const debug_link_t *link = &section->links.items[i];
        const uint32_t place = dwarf->section_of[link->home];
        const debug_section_t *target = place ? &dwarf->sections.items[place - 1] : NULL;
        if (target && target != section && target->shifts.count > 0 &&
            (size_t)link->offset + 4 <= section->old.count)
            dwarf_put(section, dwarf_shifted(section, link->offset), 4,
                      dwarf_shifted(target, le_get32(section->old.items + link->offset)));
    }
}

static void rewrite(dwarf_t *dwarf)
{
    debug_section_t *sections = dwarf->sections.items;
    for (size_t i = 0; i < dwarf->sections.count; i++) {
        const bool has_moved = dwarf_move_data(dwarf, &sections[i]);
        if (has_moved && i >= DEBUG_KINDS)
            sections[i].problem = "is of an unknown kind";
    }
    static const debug_kind_t always_linked[] = {DEBUG_INFO, DEBUG_FRAME};
    for (size_t i = 0; i < COUNT_OF(always_linked); i++) {
        debug_section_t *section = &sections[always_linked[i]];
        if (section->old.count > 0 && section->links.count == 0)
            section->problem = "has lost its relocations";
    }
    dwarf_close_info(dwarf);
    dwarf_grow_lists(&sections[DEBUG_RNGLISTS]);
    dwarf_grow_lists(&sections[DEBUG_LOCLISTS]);
    dwarf_close_aranges(dwarf);
    dwarf_close_lines(dwarf);
    dwarf_close_frames(dwarf);
    for (size_t i = 0; i < dwarf->sections.count; i++)
        shift_offsets(dwarf, &sections[i]);
}

static void warn_of(const dwarf_t *dwarf, const debug_section_t *section, const char *loss)
{
    warn_that("%s: %s %s, so the packed file has no %s; compile with a plain -g, and give the file "
              "as it was linked",
              dwarf->binary->path, section->name, section->problem, loss);
}

static bool stands_alone(size_t place)
{
    return place == DEBUG_FRAME || place >= DEBUG_KINDS;
}

static const debug_section_t *first_failure(const dwarf_t *dwarf)
{
    for (size_t i = 0; i < dwarf->sections.count; i++) {
        const debug_section_t *section = &dwarf->sections.items[i];
        const bool is_unread = section->old.count == 0 && i != DEBUG_FRAME;
        if (section->problem && (!stands_alone(i) || is_unread))
            return section;
    }
    return NULL;
}

closed_sections_t dwarf_close_up_apart(const binary_t *binary, const closing_t *closing,
                                       const closing_t *code)
{
    dwarf_t dwarf = dwarf_read(binary, closing, code);
    rewrite(&dwarf);
    const debug_section_t *failure = first_failure(&dwarf);
    if (failure)
        warn_of(&dwarf, failure, "lines or variables");
    else if (dwarf.has_cut_range) /* the C library's own assembly has such ranges */
        printf("note: a range of assembly code has outgrown its place in .debug_info, so a "
               "debugger may not name its end\n");
    closed_sections_t closed = {0};
    for (size_t i = 0; i < dwarf.sections.count; i++) {
        debug_section_t *section = &dwarf.sections.items[i];
        if (!section->index)
            continue;
        const bool goes_with_rest = failure && i != DEBUG_FRAME;
        if (section->problem && !goes_with_rest)
            warn_of(&dwarf, section, i == DEBUG_FRAME ? "unwind rules" : "such section");
        /* GDB makes its index again, and this one has addresses with no relocations. */
        if (section->problem || goes_with_rest || strcmp(section->name, ".gdb_index") == 0)
            section->bytes.count = 0;
        char *name = memory_format(".%s", section->name + (section->name[1] == 'z' ? 2 : 1));
        PUSH(closed, (closed_section_t){section->index, section->bytes, name});
        section->bytes = (bytes_t){0};
    }
    dwarf_free(&dwarf);
    return closed;
}

closed_sections_t dwarf_close_up(const binary_t *binary, const closing_t *closing)
{
    return dwarf_close_up_apart(binary, closing, closing);
}

void closed_sections_free(closed_sections_t *sections)
{
    for (size_t i = 0; i < sections->count; i++) {
        free(sections->items[i].bytes.items);
        free(sections->items[i].name);
    }
    free(sections->items);
    *sections = (closed_sections_t){0};
}
