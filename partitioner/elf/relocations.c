#include "partitioner/elf/relocations.h"

#include "common/fail.h"

static void read_symbols(relocations_t *relocations, const binary_t *binary, Elf_Scn *scn,
                         const GElf_Shdr *table)
{
    Elf_Data *data = elf_getdata(scn, NULL);
    GElf_Sym symbol;
    for (int i = 0; gelf_getsym(data, i, &symbol); i++) {
        const char *name = elf_strptr(binary->elf, table->sh_link, symbol.st_name);
        PUSH(relocations->symbols,
             (linked_symbol_t){.name = name ? name : "",
                               .value = (uint32_t)symbol.st_value,
                               .size_bytes = (uint32_t)symbol.st_size,
                               .section = symbol.st_shndx,
                               .is_local = GELF_ST_BIND(symbol.st_info) == STB_LOCAL,
                               .type = GELF_ST_TYPE(symbol.st_info)});
    }
}

static bool next_relocation(Elf_Data *data, int index, bool has_addend, GElf_Rela *relocation)
{
    GElf_Rel plain;
    if (has_addend)
        return gelf_getrela(data, index, relocation);
    if (!gelf_getrel(data, index, &plain))
        return false;
    *relocation = (GElf_Rela){plain.r_offset, plain.r_info, 0};
    return true;
}

static void read_table(relocations_t *relocations, const binary_t *binary, Elf_Scn *scn,
                       const GElf_Shdr *table)
{
    GElf_Shdr section;
    if ((table->sh_flags & SHF_ALLOC) ||
        !gelf_getshdr(elf_getscn(binary->elf, table->sh_info), &section) ||
        !(section.sh_flags & SHF_ALLOC) || section.sh_type == SHT_NOBITS)
        return;
    Elf_Data *data = elf_getdata(scn, NULL);
    GElf_Rela row;
    for (int i = 0; next_relocation(data, i, table->sh_type == SHT_RELA, &row); i++)
        if (GELF_R_TYPE(row.r_info) != 0)
            PUSH(relocations->items, (relocation_t){.address = (uint32_t)row.r_offset,
                                                    .section = table->sh_info,
                                                    .symbol = (uint32_t)GELF_R_SYM(row.r_info),
                                                    .type = (uint32_t)GELF_R_TYPE(row.r_info),
                                                    .addend = (uint32_t)row.r_addend});
}

static int by_place(const void *a, const void *b)
{
    const relocation_t *first = a;
    const relocation_t *second = b;
    if (first->section != second->section)
        return COMPARE(first->section, second->section);
    return first->address != second->address ? COMPARE(first->address, second->address)
                                             : COMPARE(first->type, second->type);
}

relocations_t relocations_read(const binary_t *binary)
{
    relocations_t relocations = {0};
    if (binary->section_count >= SHN_LORESERVE)
        fail("%s: has too many sections; gather them in the link script", binary->path);
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        gelf_getshdr(scn, &header);
        if (header.sh_type == SHT_SYMTAB && relocations.symbols.count == 0)
            read_symbols(&relocations, binary, scn, &header);
        else if (header.sh_type == SHT_REL || header.sh_type == SHT_RELA)
            read_table(&relocations, binary, scn, &header);
    }
    for (size_t i = 0; i < relocations.items.count; i++)
        if (relocations.items.items[i].symbol >= relocations.symbols.count)
            fail("%s: damaged ELF file (a relocation has no symbol); build it again", binary->path);
    SORT(relocations.items, by_place);
    return relocations;
}

void relocations_free(relocations_t *relocations)
{
    free(relocations->symbols.items);
    free(relocations->items.items);
}
