/* The packed ELF file is the firmware's, with new tables of segments, sections and symbols at its
 * end. Sections of paged code keep their addresses but have no bytes, so debuggers still find
 * their functions and lines. */
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "packer/dwarf/counts.h"
#include "packer/firmware/device_formats.h"

typedef struct {
    bytes_t file;
    VECTOR(Elf32_Phdr) segments;
    VECTOR(Elf32_Shdr) sections;
    bytes_t section_names;
} elf_t;

static uint32_t append(elf_t *elf, const void *bytes, size_t size_bytes)
{
    bytes_align(&elf->file, 4);
    return (uint32_t)bytes_append(&elf->file, bytes, size_bytes);
}

static uint32_t add_string(bytes_t *strings, const char *text)
{
    return (uint32_t)bytes_append(strings, text, strlen(text) + 1);
}

static bytes_t contents_of(const elf_t *elf, const binary_t *binary, size_t index)
{
    const Elf32_Shdr *section = index < elf->sections.count ? &elf->sections.items[index] : NULL;
    if (!section || (uint64_t)section->sh_offset + section->sh_size > binary->file.count)
        fail("%s: damaged ELF file (a table is cut short); build it again", binary->path);
    bytes_t bytes = {0};
    bytes_append(&bytes, binary->file.items + section->sh_offset, section->sh_size);
    return bytes;
}

static void replace_contents(elf_t *elf, size_t index, bytes_t bytes)
{
    elf->sections.items[index].sh_offset = append(elf, bytes.items, bytes.count);
    elf->sections.items[index].sh_size = (uint32_t)bytes.count;
    free(bytes.items);
}

static bool is_kept(const device_t *device, uint32_t address)
{
    for (size_t i = 0; i < device->stretches.count; i++)
        if (device->stretches.items[i].kind == STRETCH_ORIGINAL &&
            device->stretches.items[i].address == address)
            return true;
    return false;
}

static void copy_sections(elf_t *elf, const device_t *device)
{
    const binary_t *binary = device->binary;
    for (size_t i = 0; i < binary->section_count; i++) {
        Elf32_Shdr section = *elf32_getshdr(elf_getscn(binary->elf, i));
        const section_t *loaded = binary_section_at(binary, section.sh_addr);
        if ((section.sh_flags & SHF_EXECINSTR) && loaded &&
            !is_kept(device, (uint32_t)loaded->address))
            section.sh_type = SHT_NOBITS;
        PUSH(elf->sections, section);
    }
    elf->section_names = contents_of(elf, binary, binary->names_index);
}

static uint32_t flags_of(const device_t *device, const stretch_t *stretch)
{
    if (stretch->kind != STRETCH_ORIGINAL)
        return stretch->is_code ? PF_R | PF_X : PF_R;
    const section_t *section = binary_section_at(device->binary, stretch->address);
    return section && section->writable ? PF_R | PF_W : PF_R;
}

static void add_stretch(elf_t *elf, const device_t *device, const stretch_t *stretch)
{
    const bool is_ram = stretch->kind == STRETCH_RAM;
    const bool is_loaded = stretch->kind != STRETCH_FAR_STORE;
    const uint32_t offset = stretch->kind == STRETCH_ORIGINAL
                                ? (uint32_t)(stretch->bytes - device->file.items)
                                : append(elf, stretch->bytes, is_ram ? 0 : stretch->size_bytes);
    if (is_loaded && !is_ram)
        PUSH(elf->segments,
             (Elf32_Phdr){PT_LOAD, offset, stretch->address, stretch->load_address,
                          stretch->size_bytes, stretch->size_bytes, flags_of(device, stretch), 1});
    if (stretch->kind == STRETCH_ORIGINAL)
        return;
    PUSH(elf->sections,
         (Elf32_Shdr){.sh_name = add_string(&elf->section_names, stretch->name),
                      .sh_type = is_ram ? SHT_NOBITS : SHT_PROGBITS,
                      .sh_flags = (is_loaded ? SHF_ALLOC : 0U) | (is_ram ? SHF_WRITE : 0U) |
                                  (stretch->is_code ? SHF_EXECINSTR : 0U),
                      .sh_addr = stretch->address,
                      .sh_offset = offset,
                      .sh_size = stretch->size_bytes,
                      .sh_addralign = 1});
}

static uint16_t new_section_at(const elf_t *elf, const binary_t *binary, uint32_t address)
{
    for (size_t i = binary->section_count; i < elf->sections.count; i++) {
        const Elf32_Shdr *section = &elf->sections.items[i];
        if ((section->sh_flags & SHF_ALLOC) && address - section->sh_addr < section->sh_size)
            return (uint16_t)i;
    }
    return SHN_ABS;
}

static void add_symbols(elf_t *elf, const device_t *device, size_t table)
{
    const uint32_t names_index = elf->sections.items[table].sh_link;
    bytes_t symbols = contents_of(elf, device->binary, table);
    bytes_t names = contents_of(elf, device->binary, names_index);
    for (size_t i = 0; i < device->symbols.count; i++) {
        const device_symbol_t *added = &device->symbols.items[i];
        const Elf32_Sym symbol = {.st_name = device_put_own_name(&names, added->name),
                                  .st_value = added->address,
                                  .st_size = added->size_bytes,
                                  .st_info = (uint8_t)ELF32_ST_INFO(STB_GLOBAL, added->type),
                                  .st_shndx = new_section_at(elf, device->binary, added->address)};
        bytes_append(&symbols, &symbol, sizeof symbol);
    }
    replace_contents(elf, table, symbols);
    replace_contents(elf, names_index, names);
}

/* Adds an empty one if there is none. */
static size_t debug_section_named(elf_t *elf, const char *name)
{
    const bytes_t *names = &elf->section_names;
    for (size_t i = 0; i < elf->sections.count; i++) {
        const uint32_t at = elf->sections.items[i].sh_name;
        if (at + strlen(name) < names->count &&
            memcmp(names->items + at, name, strlen(name) + 1) == 0)
            return i;
    }
    return PUSH(elf->sections, (Elf32_Shdr){.sh_name = add_string(&elf->section_names, name),
                                            .sh_type = SHT_PROGBITS,
                                            .sh_addralign = 1});
}

/* Nothing can be appended to debug info that is compressed. */
static void describe_counts(elf_t *elf, const device_t *device, uint32_t address)
{
    if (memmem(elf->section_names.items, elf->section_names.count, ".zdebug_", strlen(".zdebug_")))
        return;
    const size_t info = debug_section_named(elf, ".debug_info");
    const size_t table = debug_section_named(elf, ".debug_abbrev");
    if ((elf->sections.items[info].sh_flags | elf->sections.items[table].sh_flags) &
        (SHF_COMPRESSED | SHF_ALLOC))
        return;
    bytes_t entries = contents_of(elf, device->binary, info);
    bytes_t abbreviations = contents_of(elf, device->binary, table);
    dwarf_describe_counts(&entries, &abbreviations, address);
    replace_contents(elf, info, entries);
    replace_contents(elf, table, abbreviations);
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const Elf32_Phdr *)a)->p_vaddr, ((const Elf32_Phdr *)b)->p_vaddr);
}

void device_write_elf(const device_t *device, const char *path)
{
    if (device->binary->section_count + device->stretches.count >= SHN_LORESERVE)
        fail("%s: has too many sections; gather them in the link script", device->binary->path);
    elf_t elf = {0};
    Elf32_Ehdr header;
    memcpy(&header, device->file.items, sizeof header);
    bytes_append(&elf.file, device->file.items, device->file.count);
    copy_sections(&elf, device);
    for (size_t i = 0; i < device->stretches.count; i++)
        add_stretch(&elf, device, &device->stretches.items[i]);
    for (size_t i = 0; i < device->symbols.count; i++)
        if (strcmp(device->symbols.items[i].name, "fragrt_counts") == 0)
            describe_counts(&elf, device, device->symbols.items[i].address);
    replace_contents(&elf, device->binary->names_index, elf.section_names);
    for (size_t i = 0; i < device->binary->section_count; i++)
        if (elf.sections.items[i].sh_type == SHT_SYMTAB &&
            elf.sections.items[i].sh_link != device->binary->names_index)
            add_symbols(&elf, device, i);
    SORT(elf.segments, by_address);
    header.e_entry = device->entry;
    header.e_phnum = (uint16_t)elf.segments.count;
    header.e_shnum = (uint16_t)elf.sections.count;
    header.e_phoff = append(&elf, elf.segments.items, elf.segments.count * sizeof(Elf32_Phdr));
    header.e_shoff = append(&elf, elf.sections.items, elf.sections.count * sizeof(Elf32_Shdr));
    memcpy(elf.file.items, &header, sizeof header);
    audit_output(&device->claim, &elf.file);
    output_stage(path, elf.file.items, elf.file.count, true);
    free(elf.file.items);
    free(elf.segments.items);
    free(elf.sections.items);
}
