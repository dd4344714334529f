/* libelf checks little beyond what it reads itself, so each table and section is checked against
 * the size of the file here, and the back ends and packers use them without looking again. */
#include "partitioner/elf/binary.h"

#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/output.h"
#include "formats/base/container.h"
#include "formats/base/le.h"

static const size_t MAX_FILE_BYTES = (size_t)1 << 31;

static _Noreturn void damaged(const binary_t *binary, const char *detail)
{
    fail("%s: damaged ELF file (%s); build it again", binary->path, detail);
}

static void require_inside_file(const binary_t *binary, uint64_t offset, uint64_t size_bytes)
{
    if (offset > binary->file.count || size_bytes > binary->file.count - offset)
        damaged(binary, "cut short");
}

static _Noreturn void refuse_script(const binary_t *binary)
{
    enum { MOST_SHOWN = 256 };
    const char *line = memory_format("%.*s", (int)MIN(binary->file.count - 2, MOST_SHOWN),
                                     (const char *)binary->file.items + 2);
    line += strspn(line, " \t");
    fail("%s: is a script for %.*s, not an ELF executable; profile and give the program that it "
         "starts, or that interpreter",
         binary->path, (int)strcspn(line, "\r\n"), line);
}

static void require_executable(binary_t *binary)
{
    const bytes_t *file = &binary->file;
    if (file->count >= 2 && memcmp(file->items, "#!", 2) == 0)
        refuse_script(binary);
    if (format_kind_of(file->items, file->count) != FORMAT_UNKNOWN)
        fail("%s: is a profile, image or plan, not an ELF executable; check the order of the "
             "arguments",
             binary->path);
    if (file->count < SELFMAG || memcmp(file->items, ELFMAG, SELFMAG) != 0)
        fail("%s: is not an ELF executable; give the linked program", binary->path);
    elf_version(EV_CURRENT);
    binary->elf = elf_memory((char *)file->items, file->count);
    if (!binary->elf || !gelf_getehdr(binary->elf, &binary->header))
        damaged(binary, "no header");
    const GElf_Ehdr *header = &binary->header;
    if (header->e_ident[EI_DATA] != ELFDATA2LSB)
        fail("%s: is for a big-endian ISA, which is not supported; build it for another",
             binary->path);
    if (header->e_type != ET_EXEC && header->e_type != ET_DYN)
        fail("%s: is %s, not an executable; give the linked program", binary->path,
             header->e_type == ET_REL ? "an object file" : "a core dump or other ELF file");
}

static void require_table(const binary_t *binary, Elf_Type type, uint64_t offset, size_t count,
                          size_t row_bytes)
{
    if (count > 0 && row_bytes != gelf_fsize(binary->elf, type, 1, EV_CURRENT))
        damaged(binary, "headers of a wrong size");
    require_inside_file(binary, offset, count * row_bytes);
}

/* With 65280 sections or more, their count and the index of their names are in the first one. */
static void find_section_table(binary_t *binary)
{
    const GElf_Ehdr *header = &binary->header;
    if (header->e_shoff == 0)
        fail("%s: has no section headers; give the program as linked, or stripped with strip",
             binary->path);
    require_table(binary, ELF_T_SHDR, header->e_shoff, MAX(header->e_shnum, 1U),
                  header->e_shentsize);
    if (elf_getshdrnum(binary->elf, &binary->section_count) != 0 ||
        elf_getshdrstrndx(binary->elf, &binary->names_index) != 0 ||
        binary->names_index >= binary->section_count)
        damaged(binary, "bad section headers");
    require_table(binary, ELF_T_SHDR, header->e_shoff, binary->section_count, header->e_shentsize);
}

static void read_segments(binary_t *binary)
{
    const GElf_Ehdr *header = &binary->header;
    require_table(binary, ELF_T_PHDR, header->e_phoff, header->e_phnum, header->e_phentsize);
    for (int i = 0; i < header->e_phnum; i++) {
        GElf_Phdr segment;
        if (!gelf_getphdr(binary->elf, i, &segment))
            damaged(binary, "bad program header");
        PUSH(binary->segments, segment);
        binary->has_interpreter |= segment.p_type == PT_INTERP;
        if (segment.p_type != PT_LOAD)
            continue;
        if (segment.p_filesz > 0)
            require_inside_file(binary, segment.p_offset, segment.p_filesz);
        if (segment.p_vaddr > UINT64_MAX - segment.p_memsz)
            damaged(binary, "a segment wraps around");
        binary->memory_end = MAX(binary->memory_end, segment.p_vaddr + segment.p_memsz);
    }
}

/* The symbols of debug sections hold offsets, which look like addresses of code near 0. */
static bool is_outside_memory(const binary_t *binary, uint16_t section, Elf32_Word long_section)
{
    GElf_Shdr header;
    if (section == SHN_UNDEF || (section >= SHN_LORESERVE && section != SHN_XINDEX))
        return section == SHN_ABS;
    Elf_Scn *scn = elf_getscn(binary->elf, section == SHN_XINDEX ? long_section : section);
    return gelf_getshdr(scn, &header) && !(header.sh_flags & SHF_ALLOC);
}

/* The table of section numbers that do not fit in their symbols, or NULL. */
static Elf_Data *long_sections_of(const binary_t *binary, Elf_Scn *symbols)
{
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        if (gelf_getshdr(scn, &header) && header.sh_type == SHT_SYMTAB_SHNDX &&
            header.sh_link == elf_ndxscn(symbols))
            return elf_getdata(scn, NULL);
    }
    return NULL;
}

static void read_symbols(binary_t *binary, Elf_Scn *scn, const GElf_Shdr *table)
{
    Elf_Data *data = elf_getdata(scn, NULL);
    Elf_Data *long_sections = long_sections_of(binary, scn);
    GElf_Sym symbol;
    Elf32_Word long_section = 0;
    for (int i = 1; gelf_getsymshndx(data, long_sections, i, &symbol, &long_section); i++) {
        const char *name = elf_strptr(binary->elf, table->sh_link, symbol.st_name);
        if (is_outside_memory(binary, symbol.st_shndx, long_section))
            continue;
        PUSH(binary->symbols,
             (symbol_t){.name = name ? name : "",
                        .address = symbol.st_value,
                        .size_bytes = symbol.st_size,
                        .section = symbol.st_shndx == SHN_XINDEX ? long_section : symbol.st_shndx,
                        .type = GELF_ST_TYPE(symbol.st_info),
                        .binding = GELF_ST_BIND(symbol.st_info),
                        .defined = symbol.st_shndx != SHN_UNDEF,
                        .dynamic = table->sh_type == SHT_DYNSYM});
    }
}

static void read_relocations(binary_t *binary, Elf_Data *data)
{
    GElf_Rela relocation;
    for (int i = 0; gelf_getrela(data, i, &relocation); i++)
        if (GELF_R_SYM(relocation.r_info) == 0)
            PUSH(binary->pointers, (uint64_t)relocation.r_addend);
}

/* Returns whether the file is marked as a position-independent executable. */
static bool read_dynamic(binary_t *binary, Elf_Data *data)
{
    bool is_pie = false;
    GElf_Dyn entry;
    for (int i = 0; gelf_getdyn(data, i, &entry) && entry.d_tag != DT_NULL; i++) {
        const uint64_t value = entry.d_un.d_val;
        if (entry.d_tag == DT_INIT || entry.d_tag == DT_FINI)
            PUSH(binary->called_at_start, value);
        binary->relocates_text |=
            entry.d_tag == DT_TEXTREL || (entry.d_tag == DT_FLAGS && (value & DF_TEXTREL));
        is_pie |= entry.d_tag == DT_DEBUG || (entry.d_tag == DT_FLAGS_1 && (value & DF_1_PIE));
    }
    return is_pie;
}

static void add_section(binary_t *binary, const GElf_Shdr *header, const char *name, size_t index)
{
    require_inside_file(binary, header->sh_offset, header->sh_size);
    if (header->sh_addr > UINT64_MAX - header->sh_size)
        damaged(binary, "a section wraps around");
    const section_t section = {.name = name ? name : "",
                               .address = header->sh_addr,
                               .size_bytes = header->sh_size,
                               .alignment = header->sh_addralign,
                               .bytes = binary->file.items + header->sh_offset,
                               .type = header->sh_type,
                               .index = (uint32_t)index,
                               .executable = header->sh_flags & SHF_EXECINSTR,
                               .writable = header->sh_flags & SHF_WRITE};
    PUSH(binary->sections, section);
    if (section.type != SHT_INIT_ARRAY && section.type != SHT_FINI_ARRAY &&
        section.type != SHT_PREINIT_ARRAY)
        return;
    const size_t width = gelf_fsize(binary->elf, ELF_T_ADDR, 1, EV_CURRENT);
    for (size_t at = 0; at + width <= section.size_bytes; at += width)
        PUSH(binary->called_at_start, le_get(section.bytes + at, width));
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const section_t *)a)->address, ((const section_t *)b)->address);
}

static void read_sections(binary_t *binary)
{
    bool is_executable = binary->header.e_type == ET_EXEC;
    for (Elf_Scn *scn = elf_nextscn(binary->elf, NULL); scn; scn = elf_nextscn(binary->elf, scn)) {
        GElf_Shdr header;
        if (!gelf_getshdr(scn, &header))
            damaged(binary, "bad section header");
        const bool loaded = header.sh_flags & SHF_ALLOC;
        if (loaded && header.sh_type != SHT_NOBITS && header.sh_size > 0)
            add_section(binary, &header,
                        elf_strptr(binary->elf, binary->names_index, header.sh_name),
                        elf_ndxscn(scn));
        if (header.sh_type == SHT_SYMTAB || header.sh_type == SHT_DYNSYM)
            read_symbols(binary, scn, &header);
        else if (header.sh_type == SHT_RELA && loaded)
            read_relocations(binary, elf_getdata(scn, NULL));
        else if (header.sh_type == SHT_DYNAMIC)
            is_executable |= read_dynamic(binary, elf_getdata(scn, NULL));
    }
    if (!is_executable)
        fail("%s: is a shared library, not an executable; link it into a program statically",
             binary->path);
    SORT(binary->sections, by_address);
}

binary_t *binary_open_segments(const char *path)
{
    binary_t *binary = NEW(binary_t, 1);
    binary->path = path;
    binary->file = input_read(path, MAX_FILE_BYTES);
    output_holds(path);
    sha256_of(binary->file.items, binary->file.count, binary->hash);
    require_executable(binary);
    read_segments(binary);
    return binary;
}

binary_t *binary_open(const char *path)
{
    binary_t *binary = binary_open_segments(path);
    find_section_table(binary);
    read_sections(binary);
    PUSH(binary->called_at_start, binary->header.e_entry);
    return binary;
}

void binary_close(binary_t *binary)
{
    elf_end(binary->elf);
    free(binary->file.items);
    free(binary->segments.items);
    free(binary->sections.items);
    free(binary->symbols.items);
    free(binary->called_at_start.items);
    free(binary->pointers.items);
    free(binary);
}

const section_t *binary_section_at(const binary_t *binary, uint64_t address)
{
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (address - section->address < section->size_bytes)
            return section;
    }
    return NULL;
}

const section_t *binary_section_named(const binary_t *binary, const char *name)
{
    for (size_t i = 0; i < binary->sections.count; i++)
        if (strcmp(binary->sections.items[i].name, name) == 0)
            return &binary->sections.items[i];
    return NULL;
}

const uint8_t *binary_bytes_at(const binary_t *binary, uint64_t address, uint64_t size_bytes)
{
    const section_t *section = binary_section_at(binary, address);
    if (!section || size_bytes > section->size_bytes - (address - section->address))
        return NULL;
    return section->bytes + (address - section->address);
}

const symbol_t *binary_symbol_named(const binary_t *binary, const char *name)
{
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (binary->symbols.items[i].defined && strcmp(binary->symbols.items[i].name, name) == 0)
            return &binary->symbols.items[i];
    return NULL;
}

uint32_t binary_load_address(const binary_t *binary, const section_t *section)
{
    const uint64_t offset = (uint64_t)(section->bytes - binary->file.items);
    for (size_t i = 0; i < binary->segments.count; i++) {
        const GElf_Phdr *segment = &binary->segments.items[i];
        if (segment->p_type == PT_LOAD && offset - segment->p_offset < segment->p_filesz)
            return (uint32_t)(segment->p_paddr + offset - segment->p_offset);
    }
    return (uint32_t)section->address;
}

const section_t *binary_text_section(const binary_t *binary)
{
    const section_t *best = binary_section_named(binary, ".text");
    if (best && best->executable)
        return best;
    best = NULL;
    uint64_t best_rank = 0;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const bool runs_in_place = section->address == binary_load_address(binary, section);
        const uint64_t rank = section->size_bytes + (runs_in_place ? binary->file.count : 0);
        if (section->executable && rank > best_rank) {
            best = section;
            best_rank = rank;
        }
    }
    return best;
}

bool binary_is_named_for_ram(const char *name)
{
    static const char *const words[] = {"bss", "heap", "stack", "noinit"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasestr(name, words[i]))
            return true;
    return false;
}
