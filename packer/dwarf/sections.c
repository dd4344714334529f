/* The sections of debug info, expanded, and their relocations. */
#include <string.h>

#include "formats/base/le.h"
#include "packer/dwarf/dwarf.h"

static const char *const KIND_NAMES[DEBUG_KINDS] = {
    [DEBUG_INFO] = "info",         [DEBUG_TYPES] = "types",     [DEBUG_ABBREV] = "abbrev",
    [DEBUG_ADDR] = "addr",         [DEBUG_ARANGES] = "aranges", [DEBUG_RANGES] = "ranges",
    [DEBUG_RNGLISTS] = "rnglists", [DEBUG_LOC] = "loc",         [DEBUG_LOCLISTS] = "loclists",
    [DEBUG_LINE] = "line",         [DEBUG_FRAME] = "frame"};

static const char *after_prefix(const char *name, const char *prefix)
{
    return strncmp(name, prefix, strlen(prefix)) == 0 ? name + strlen(prefix) : NULL;
}

/* NULL if it is not debug info. */
static debug_section_t *section_named(dwarf_t *dwarf, const char *name)
{
    const char *rest = after_prefix(name, name[0] && name[1] == 'z' ? ".zdebug_" : ".debug_");
    if (!rest && !after_prefix(name, ".stab") && strcmp(name, ".gdb_index") != 0)
        return NULL;
    for (size_t kind = 0; rest && kind < DEBUG_KINDS; kind++) {
        debug_section_t *section = &dwarf->sections.items[kind];
        if (strcmp(rest, KIND_NAMES[kind]) != 0)
            continue;
        if (!section->index)
            return section;
        section->problem = "is in several sections";
    }
    PUSH(dwarf->sections, (debug_section_t){0});
    return &dwarf->sections.items[dwarf->sections.count - 1];
}

/* libelf expands a section in place, so it gets a copy of the file. */
typedef struct {
    uint8_t *bytes;
    Elf *elf;
} copy_t;

static Elf_Scn *expanded(const binary_t *binary, copy_t *copy, uint32_t index, bool is_gnu)
{
    if (!copy->bytes) {
        copy->bytes = COPY(binary->file.items, binary->file.count);
        copy->elf = elf_memory((char *)copy->bytes, binary->file.count);
    }
    Elf_Scn *scn = elf_getscn(copy->elf, index);
    return (is_gnu ? elf_compress_gnu(scn, 0, 0) : elf_compress(scn, 0, 0)) < 0 ? NULL : scn;
}

static void read_section(dwarf_t *dwarf, copy_t *copy, Elf_Scn *scn, const GElf_Shdr *header)
{
    const binary_t *binary = dwarf->binary;
    const char *name = elf_strptr(binary->elf, binary->names_index, header->sh_name);
    debug_section_t *section = name ? section_named(dwarf, name) : NULL;
    if (!section)
        return;
    section->name = name;
    section->index = (uint32_t)elf_ndxscn(scn);
    dwarf->section_of[section->index] = (uint32_t)(section - dwarf->sections.items) + 1;
    if (name[1] == 'z' || (header->sh_flags & SHF_COMPRESSED))
        scn = expanded(binary, copy, section->index, name[1] == 'z');
    const Elf_Data *data = elf_getdata(scn, NULL);
    if (!data && header->sh_size > 0)
        section->problem = scn ? "is damaged" : "is damaged, or compressed other than by zlib";
    if (!data || !data->d_buf)
        return;
    bytes_append(&section->old, data->d_buf, data->d_size);
    bytes_append(&section->bytes, data->d_buf, data->d_size);
}

static Elf_Data *symbols_of(const binary_t *binary, const GElf_Shdr *table)
{
    return elf_getdata(elf_getscn(binary->elf, table->sh_link), NULL);
}

static bool read_relocation(Elf_Data *data, int index, bool has_addend, GElf_Rela *row)
{
    GElf_Rel plain;
    if (has_addend)
        return gelf_getrela(data, index, row);
    if (!gelf_getrel(data, index, &plain))
        return false;
    *row = (GElf_Rela){plain.r_offset, plain.r_info, 0};
    return true;
}

static int by_offset(const void *a, const void *b)
{
    return COMPARE(((const debug_link_t *)a)->offset, ((const debug_link_t *)b)->offset);
}

static void read_links(const dwarf_t *dwarf, Elf_Scn *scn, const GElf_Shdr *table)
{
    const binary_t *binary = dwarf->binary;
    if (table->sh_info >= binary->section_count || !dwarf->section_of[table->sh_info])
        return;
    debug_section_t *section = &dwarf->sections.items[dwarf->section_of[table->sh_info] - 1];
    if (section->links.count > 0) {
        section->problem = "has several tables of relocations";
        return;
    }
    Elf_Data *data = elf_getdata(scn, NULL);
    Elf_Data *symbols = symbols_of(binary, table);
    GElf_Rela row;
    GElf_Sym symbol;
    for (int i = 0; read_relocation(data, i, table->sh_type == SHT_RELA, &row); i++) {
        if (!gelf_getsym(symbols, (int)GELF_R_SYM(row.r_info), &symbol))
            section->problem = "has a relocation with no symbol";
        else if (GELF_R_TYPE(row.r_info) != 0 && symbol.st_shndx < binary->section_count)
            PUSH(section->links,
                 (debug_link_t){(uint32_t)row.r_offset, symbol.st_shndx, (uint32_t)symbol.st_value,
                                GELF_ST_TYPE(symbol.st_info)});
    }
    SORT(section->links, by_offset);
}

/* A section moves if it runs where it is loaded, in the flash. */
static void find_homes(dwarf_t *dwarf)
{
    const binary_t *binary = dwarf->binary;
    const image_squeeze_t *squeeze = dwarf->data->squeeze;
    for (uint32_t i = 0; i < squeeze->flash_count; i++) {
        const squeeze_stretch_t *stretch = &squeeze->stretches.items[i];
        GElf_Shdr header;
        if (stretch->section < binary->section_count &&
            dwarf->homes[stretch->section] == HOME_FIXED &&
            gelf_getshdr(elf_getscn(binary->elf, stretch->section), &header) &&
            header.sh_addr == stretch->address)
            dwarf->homes[stretch->section] = HOME_MOVING;
    }
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        dwarf->has_code_at_zero |= symbol->defined && symbol->address <= 1 &&
                                   (symbol->type == STT_FUNC || binary->header.e_entry <= 1);
    }
}

dwarf_t dwarf_read(const binary_t *binary, const closing_t *data, const closing_t *code)
{
    dwarf_t dwarf = {.binary = binary,
                     .data = data,
                     .code = code,
                     .section_of = NEW(uint32_t, binary->section_count),
                     .homes = NEW(uint8_t, binary->section_count)};
    copy_t copy = {0};
    GElf_Shdr header;
    for (size_t kind = 0; kind < DEBUG_KINDS; kind++)
        PUSH(dwarf.sections, (debug_section_t){.name = "a missing section"});
    for (size_t i = 1; i < binary->section_count; i++) {
        Elf_Scn *scn = elf_getscn(binary->elf, i);
        if (!gelf_getshdr(scn, &header))
            continue;
        if (!(header.sh_flags & SHF_ALLOC))
            read_section(&dwarf, &copy, scn, &header);
        else if (!(header.sh_flags & SHF_TLS))
            dwarf.homes[i] = HOME_FIXED;
    }
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));)
        if (gelf_getshdr(scn, &header) && !(header.sh_flags & SHF_ALLOC) &&
            (header.sh_type == SHT_REL || header.sh_type == SHT_RELA))
            read_links(&dwarf, scn, &header);
    find_homes(&dwarf);
    elf_end(copy.elf);
    free(copy.bytes);
    return dwarf;
}

void dwarf_free(dwarf_t *dwarf)
{
    for (size_t i = 0; i < dwarf->sections.count; i++) {
        debug_section_t *section = &dwarf->sections.items[i];
        free(section->old.items);
        free(section->bytes.items);
        free(section->links.items);
        free(section->shifts.items);
        free(section->growths.items);
        free(section->is_visited);
    }
    free(dwarf->sections.items);
    free(dwarf->section_of);
    free(dwarf->homes);
}

cursor_t dwarf_cursor(debug_section_t *section, uint64_t offset)
{
    cursor_t cursor = {section->old.items, 0, section->old.count, &section->problem};
    cursor_part(&cursor, offset);
    return cursor;
}

const debug_link_t *dwarf_link_at(const debug_section_t *section, size_t offset)
{
    const size_t after = COUNT_UP_TO(section->links, offset, (uint32_t)offset);
    const debug_link_t *link = after > 0 ? &section->links.items[after - 1] : NULL;
    return link && link->offset == offset && (after == 1 || link[-1].offset != offset) ? link
                                                                                       : NULL;
}

uint32_t dwarf_shifted(const debug_section_t *section, uint32_t offset)
{
    const size_t after = COUNT_UP_TO(section->shifts, offset, offset);
    const debug_shift_t *shift = after > 0 ? &section->shifts.items[after - 1] : NULL;
    return shift ? offset - shift->offset + shift->new_offset : offset;
}

void dwarf_put(debug_section_t *section, size_t offset, size_t size_bytes, uint64_t value)
{
    if (offset < section->bytes.count && size_bytes <= section->bytes.count - offset)
        le_put(section->bytes.items + offset, value, size_bytes);
}
