/* The ELF file of a squeezed firmware is written anew. Its sections, symbols and segments are the
 * firmware's at their new addresses. Its relocations are left out, as they no longer hold. */
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "packer/dwarf/counts.h"
#include "packer/dwarf/paged_symbols.h"
#include "packer/squeezed/steps.h"

/* Sections this close together are loaded as one segment. */
enum { MOST_GAP_BYTES = 64 };

typedef struct {
    const squeezed_t *squeezed;
    const binary_t *binary;
    bytes_t file, names;
    VECTOR(Elf32_Shdr) sections;
    VECTOR(Elf32_Phdr) segments;
    Elf32_Shdr *old_sections; /* a copy, as the file's may not be aligned */
    uint32_t *new_index;      /* of each of the firmware's sections; 0 if it is left out */
} writer_t;

static const Elf32_Shdr *header_of(const writer_t *writer, size_t index)
{
    return &writer->old_sections[index];
}

static const closed_t *closed_of(const writer_t *writer, size_t index)
{
    const uint32_t place =
        index < writer->binary->section_count ? writer->squeezed->section_of[index] : 0;
    return place ? &writer->squeezed->sections.items[place - 1] : NULL;
}

static bytes_t contents_of(const writer_t *writer, size_t index)
{
    const Elf32_Shdr *header =
        index < writer->binary->section_count ? header_of(writer, index) : NULL;
    if (!header || (uint64_t)header->sh_offset + header->sh_size > writer->binary->file.count)
        fail("%s: damaged ELF file (a table is cut short); build it again", writer->binary->path);
    bytes_t bytes = {0};
    bytes_append(&bytes, writer->binary->file.items + header->sh_offset, header->sh_size);
    return bytes;
}

static uint32_t append(writer_t *writer, const void *bytes, size_t size_bytes)
{
    bytes_align(&writer->file, 4);
    return (uint32_t)bytes_append(&writer->file, bytes, size_bytes);
}

static void set_contents(writer_t *writer, size_t index, bytes_t bytes)
{
    Elf32_Shdr *section = &writer->sections.items[writer->new_index[index]];
    section->sh_offset = append(writer, bytes.items, bytes.count);
    section->sh_size = (uint32_t)bytes.count;
    free(bytes.items);
}

static uint32_t add_string(bytes_t *strings, const char *text)
{
    return (uint32_t)bytes_append(strings, text, strlen(text) + 1);
}

static bool is_empty_in_flash(const writer_t *writer, const Elf32_Shdr *header)
{
    const device_t *device = &writer->squeezed->device;
    return (header->sh_flags & SHF_ALLOC) && header->sh_size == 0 &&
           header->sh_addr >= device->flash_start && header->sh_addr <= device->original_end;
}

static void list_sections(writer_t *writer)
{
    for (size_t i = 0; i < writer->binary->section_count; i++) {
        Elf32_Shdr header = *header_of(writer, i);
        const closed_t *closed = closed_of(writer, i);
        if ((header.sh_type == SHT_REL || header.sh_type == SHT_RELA) &&
            !(header.sh_flags & SHF_ALLOC))
            continue;
        if (is_empty_in_flash(writer, &header))
            header.sh_addr = closing_address(&writer->squeezed->closing, header.sh_addr);
        header.sh_addr = closed ? closed->address : header.sh_addr;
        header.sh_size = closed ? closed->size_bytes : header.sh_size;
        header.sh_offset = i ? (uint32_t)sizeof(Elf32_Ehdr) : 0;
        while (header.sh_addralign > 1 && header.sh_addr % header.sh_addralign != 0)
            header.sh_addralign /= 2;
        writer->new_index[i] = (uint32_t)PUSH(writer->sections, header);
    }
    for (size_t i = 0; i < writer->sections.count; i++) {
        Elf32_Shdr *section = &writer->sections.items[i];
        section->sh_link = section->sh_link < writer->binary->section_count
                               ? writer->new_index[section->sh_link]
                               : 0;
    }
}

/* Returns where the bytes are in the file, which a loader wants to be as aligned as their address.
 */
static uint32_t load(writer_t *writer, const stretch_t *stretch, uint32_t flags)
{
    Elf32_Phdr *last =
        writer->segments.count ? &writer->segments.items[writer->segments.count - 1] : NULL;
    const uint32_t gap_bytes =
        last ? stretch->load_address - last->p_paddr - last->p_filesz : UINT32_MAX;
    if (gap_bytes < MOST_GAP_BYTES &&
        stretch->address - stretch->load_address == last->p_vaddr - last->p_paddr &&
        stretch->kind == STRETCH_ORIGINAL) {
        bytes_append(&writer->file, NULL, gap_bytes);
        last->p_memsz = last->p_filesz += gap_bytes + stretch->size_bytes;
        last->p_flags |= flags;
    } else {
        bytes_append(&writer->file, NULL, (stretch->address - writer->file.count) % 4);
        PUSH(writer->segments, (Elf32_Phdr){PT_LOAD, (uint32_t)writer->file.count, stretch->address,
                                            stretch->load_address, stretch->size_bytes,
                                            stretch->size_bytes, flags, 4});
    }
    return (uint32_t)bytes_append(&writer->file, stretch->bytes, stretch->size_bytes);
}

static void load_sections(writer_t *writer)
{
    for (size_t i = 0; i < writer->squeezed->sections.count; i++) {
        const closed_t *closed = &writer->squeezed->sections.items[i];
        const stretch_t stretch = {.address = closed->address,
                                   .load_address = closed->load_address,
                                   .size_bytes = closed->size_bytes,
                                   .bytes = closed->bytes};
        Elf32_Shdr *section = &writer->sections.items[writer->new_index[closed->index]];
        if (closed->original && closed->size_bytes > 0)
            section->sh_offset = load(writer, &stretch,
                                      PF_R | (section->sh_flags & SHF_WRITE ? PF_W : 0U) |
                                          (section->sh_flags & SHF_EXECINSTR ? PF_X : 0U));
    }
}

static void add_own_sections(writer_t *writer)
{
    const device_t *device = &writer->squeezed->device;
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        const bool is_ram = stretch->kind == STRETCH_RAM;
        if (stretch->kind == STRETCH_ORIGINAL)
            continue;
        const uint32_t offset =
            stretch->kind == STRETCH_STORE
                ? load(writer, stretch, PF_R)
                : append(writer, stretch->bytes, is_ram ? 0 : stretch->size_bytes);
        PUSH(writer->sections, (Elf32_Shdr){.sh_name = add_string(&writer->names, stretch->name),
                                            .sh_type = is_ram ? SHT_NOBITS : SHT_PROGBITS,
                                            .sh_flags = is_ram ? SHF_ALLOC | SHF_WRITE
                                                        : stretch->kind == STRETCH_STORE ? SHF_ALLOC
                                                                                         : 0U,
                                            .sh_addr = stretch->address,
                                            .sh_offset = offset,
                                            .sh_size = stretch->size_bytes,
                                            .sh_addralign = 1});
    }
}

/* A loader may be what clears RAM. Any other kind of segment stands for the section at its start.
 */
static void keep_other_segments(writer_t *writer)
{
    const device_t *device = &writer->squeezed->device;
    for (size_t i = 0; i < writer->binary->segments.count; i++) {
        const GElf_Phdr *old = &writer->binary->segments.items[i];
        const uint32_t zeroed = (uint32_t)(old->p_vaddr + old->p_filesz);
        const section_t *section =
            old->p_filesz ? binary_section_at(writer->binary, old->p_vaddr) : NULL;
        const closed_t *closed = section ? closed_of(writer, section->index) : NULL;
        if (old->p_type == PT_LOAD && old->p_memsz > old->p_filesz &&
            old->p_vaddr == old->p_paddr &&
            (zeroed < device->flash_start || zeroed > device->original_end))
            PUSH(writer->segments,
                 (Elf32_Phdr){PT_LOAD, 0, zeroed, zeroed, 0,
                              (uint32_t)(old->p_memsz - old->p_filesz), PF_R | PF_W, 1});
        else if (old->p_type != PT_LOAD && closed && section->address == old->p_vaddr &&
                 !section->executable)
            PUSH(writer->segments,
                 (Elf32_Phdr){old->p_type,
                              writer->sections.items[writer->new_index[closed->index]].sh_offset,
                              closed->address, closed->load_address, (uint32_t)old->p_filesz,
                              (uint32_t)old->p_memsz, old->p_flags, (uint32_t)old->p_align});
    }
}

static bool is_paged(const writer_t *writer, uint32_t address)
{
    const image_squeeze_t *part = writer->squeezed->part;
    const size_t after = memory_count_up_to(&part->stretches.items->address, part->flash_count,
                                            sizeof *part->stretches.items, address);
    const squeeze_stretch_t *stretch = after ? &part->stretches.items[after - 1] : NULL;
    return stretch && stretch->kind == SQUEEZE_SKELETON &&
           address - stretch->address < stretch->old_bytes;
}

/* Returns whether the symbol still names anything. */
static bool move_symbol(const writer_t *writer, Elf32_Sym *symbol, const char *name)
{
    const closing_t *closing = &writer->squeezed->closing;
    const closed_t *closed = closed_of(writer, symbol->st_shndx);
    const bool is_in_section = symbol->st_shndx < writer->binary->section_count;
    const uint32_t type = ELF32_ST_TYPE(symbol->st_info);
    const uint32_t code_bit =
        type == STT_FUNC ? symbol->st_value & format_isa_code_bit(writer->squeezed->image->isa) : 0;
    const uint32_t address = symbol->st_value - code_bit;
    const bool moves =
        type != STT_TLS &&
        (closed ? closed->moves
                : is_in_section && is_empty_in_flash(writer, header_of(writer, symbol->st_shndx)));
    if (is_in_section && symbol->st_shndx != SHN_UNDEF && !writer->new_index[symbol->st_shndx])
        return false;
    symbol->st_shndx =
        is_in_section ? (uint16_t)writer->new_index[symbol->st_shndx] : symbol->st_shndx;
    if (!moves)
        return true;
    const uint32_t start =
        type == STT_SECTION && closed ? closed->address : closing_address(closing, address);
    const uint32_t end = closing_end(closing, address + symbol->st_size);
    const bool had_size = symbol->st_size > 0;
    symbol->st_value = start + code_bit;
    symbol->st_size = had_size && end > start ? end - start : 0;
    if (!is_paged(writer, address) || type == STT_SECTION)
        return true;
    return name[0] != '$' && name[0] != '.' && (!had_size || symbol->st_size > 0);
}

static uint16_t section_at(const writer_t *writer, uint32_t address)
{
    for (size_t i = writer->sections.count; i-- > 0;)
        if ((writer->sections.items[i].sh_flags & SHF_ALLOC) &&
            !(writer->sections.items[i].sh_flags & SHF_TLS) &&
            address - writer->sections.items[i].sh_addr < writer->sections.items[i].sh_size)
            return (uint16_t)i;
    return SHN_ABS;
}

static void add_symbol(const writer_t *writer, bytes_t *symbols, uint32_t name,
                       const device_symbol_t *added, uint8_t binding)
{
    const Elf32_Sym symbol = {.st_name = name,
                              .st_value = added->address,
                              .st_size = added->size_bytes,
                              .st_info = (uint8_t)ELF32_ST_INFO(binding, added->type),
                              .st_shndx = added->size_bytes || added->type != STT_OBJECT
                                              ? section_at(writer, added->address)
                                              : SHN_ABS};
    bytes_append(symbols, &symbol, sizeof symbol);
}

/* A disassembler needs a mapping symbol wherever code starts again after something was put in. */
static void add_local_symbols(const writer_t *writer, bytes_t *symbols, bytes_t *names)
{
    const squeezed_t *squeezed = writer->squeezed;
    const char *code_name = squeezed->port->code_symbol;
    const uint32_t code = add_string(names, code_name);
    const uint32_t data = add_string(names, "$d");
    const Elf32_Sym file = {.st_name = add_string(names, "fragrt"),
                            .st_info = ELF32_ST_INFO(STB_LOCAL, STT_FILE),
                            .st_shndx = SHN_ABS};
    bytes_append(symbols, &file, sizeof file);
    linker_symbols_t own = linker_symbols(squeezed->linker);
    for (size_t i = 0; i < own.count; i++)
        add_symbol(writer, symbols, device_put_own_name(names, own.items[i].name),
                   &(device_symbol_t){NULL, own.items[i].value, own.items[i].size_bytes,
                                      own.items[i].type},
                   STB_LOCAL);
    add_symbol(writer, symbols, code,
               &(device_symbol_t){.address = squeezed->closing.runtime_address}, STB_LOCAL);
    add_symbol(
        writer, symbols, data,
        &(device_symbol_t){.address = squeezed_code_address(squeezed) + squeezed->code_bytes},
        STB_LOCAL);
    free(own.items);
}

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* After paged bytes, kept ones are what the last mapping symbol before them said. */
static void restate_mappings(const writer_t *writer, bytes_t *symbols, bytes_t *names)
{
    const squeezed_t *squeezed = writer->squeezed;
    const uint32_t mappings[] = {add_string(names, "$d"),
                                 add_string(names, squeezed->port->code_symbol)};
    u64s_t marks = {0};
    for (size_t i = 0; i < writer->binary->symbols.count; i++) {
        const symbol_t *symbol = &writer->binary->symbols.items[i];
        const closed_t *closed = closed_of(writer, symbol->section);
        if (symbol->name[0] == '$' && closed && closed->moves)
            PUSH(marks, symbol->address << 1 | (symbol->name[1] != 'd'));
    }
    SORT(marks, by_value);
    bool is_code = false;
    for (size_t i = 1, next = 0; i < squeezed->part->flash_count; i++) {
        const squeeze_stretch_t *stretch = &squeezed->part->stretches.items[i];
        for (; next < marks.count && marks.items[next] >> 1 <= stretch->address; next++)
            is_code = marks.items[next] & 1;
        const bool is_stated =
            stretch->kind == SQUEEZE_KEPT &&
            (stretch[-1].kind == SQUEEZE_KEPT || stretch[-1].kind == SQUEEZE_GAP ||
             (next > 0 && marks.items[next - 1] >> 1 == stretch->address));
        if (!is_stated && stretch->new_bytes > 0 && stretch->kind != SQUEEZE_GAP)
            add_symbol(writer, symbols, mappings[is_code],
                       &(device_symbol_t){.address = squeezed->closing.addresses[i]}, STB_LOCAL);
    }
    free(marks.items);
}

/* Returns whether the link script computed the symbol, and if so computes it again. */
static bool recompute_symbol(const writer_t *writer, uint32_t index, Elf32_Sym *symbol)
{
    const closing_t *closing = &writer->squeezed->closing;
    const squeeze_fixups_t *fixups = &writer->squeezed->part->symbol_fixups;
    const size_t after = COUNT_UP_TO(*fixups, owner, index);
    const squeeze_fixup_t *fixup = after ? &fixups->items[after - 1] : NULL;
    if (!fixup || fixup->owner != index)
        return false;
    if (fixup->target_kind == TARGET_MOVED)
        symbol->st_value =
            closing_address(closing, fixup->target) + fixup->addend -
            (fixup->anchor == SQUEEZE_NO_ANCHOR ? 0 : closing_address(closing, fixup->anchor));
    symbol->st_shndx = SHN_ABS;
    return true;
}

static void write_symbols(writer_t *writer, size_t index)
{
    const device_t *device = &writer->squeezed->device;
    const uint32_t names_index = header_of(writer, index)->sh_link;
    const bytes_t old = contents_of(writer, index);
    bytes_t names = contents_of(writer, names_index);
    bytes_t kept[2] = {{0}, {0}};
    const size_t old_name_bytes = names.count;
    PUSH(names, 0);
    for (size_t at = 0; at + sizeof(Elf32_Sym) <= old.count; at += sizeof(Elf32_Sym)) {
        Elf32_Sym symbol;
        memcpy(&symbol, old.items + at, sizeof symbol);
        if (recompute_symbol(writer, (uint32_t)(at / sizeof symbol), &symbol) ||
            move_symbol(writer, &symbol,
                        (const char *)names.items + MIN(symbol.st_name, old_name_bytes)))
            bytes_append(&kept[ELF32_ST_BIND(symbol.st_info) != STB_LOCAL], &symbol, sizeof symbol);
    }
    add_local_symbols(writer, &kept[0], &names);
    restate_mappings(writer, &kept[0], &names);
    writer->sections.items[writer->new_index[index]].sh_info =
        (uint32_t)(kept[0].count / sizeof(Elf32_Sym));
    bytes_append(&kept[0], kept[1].items, kept[1].count);
    for (size_t i = 0; i < device->symbols.count; i++)
        add_symbol(writer, &kept[0], add_string(&names, device->symbols.items[i].name),
                   &device->symbols.items[i], STB_GLOBAL);
    set_contents(writer, index, kept[0]);
    set_contents(writer, names_index, names);
    free(kept[1].items);
    free(old.items);
}

static int by_address(const void *a, const void *b)
{
    const Elf32_Phdr *first = a;
    const Elf32_Phdr *second = b;
    return (first->p_type == PT_LOAD) != (second->p_type == PT_LOAD)
               ? COMPARE(second->p_type, first->p_type)
               : COMPARE(first->p_vaddr, second->p_vaddr);
}

static void add_unloaded(writer_t *writer, const char *name, bytes_t bytes)
{
    PUSH(writer->sections, (Elf32_Shdr){.sh_name = add_string(&writer->names, name),
                                        .sh_type = SHT_PROGBITS,
                                        .sh_offset = append(writer, bytes.items, bytes.count),
                                        .sh_size = (uint32_t)bytes.count,
                                        .sh_addralign = 1});
    free(bytes.items);
}

/* One that the firmware lacks has no index. */
static size_t debug_section_named(closed_sections_t *debug, const char *name)
{
    for (size_t i = 0; i < debug->count; i++)
        if (strcmp(debug->items[i].name, name) == 0)
            return i;
    return PUSH(*debug, (closed_section_t){.name = memory_format("%s", name)});
}

static void write_debug_info(writer_t *writer, bool *is_written)
{
    const squeezed_t *squeezed = writer->squeezed;
    closed_sections_t debug = dwarf_close_up(writer->binary, &squeezed->closing);
    const size_t info = debug_section_named(&debug, ".debug_info");
    const size_t abbreviations = debug_section_named(&debug, ".debug_abbrev");
    dwarf_describe_counts(&debug.items[info].bytes, &debug.items[abbreviations].bytes,
                          squeezed->ram_address);
    for (size_t i = 0; i < debug.count; i++) {
        closed_section_t *closed = &debug.items[i];
        Elf32_Shdr *section = &writer->sections.items[writer->new_index[closed->section]];
        if (writer->new_index[closed->section]) {
            section->sh_name = add_string(&writer->names, closed->name);
            section->sh_flags &= ~(uint32_t)SHF_COMPRESSED;
            set_contents(writer, closed->section, closed->bytes);
        } else {
            add_unloaded(writer, closed->name, closed->bytes);
        }
        is_written[closed->section] = true;
        closed->bytes = (bytes_t){0};
    }
    closed_sections_free(&debug);
    add_unloaded(writer, PAGED_SYMBOLS_SECTION,
                 paged_symbols_make(writer->binary, &squeezed->closing,
                                    format_isa_code_bit(squeezed->image->isa)));
}

static void write_other_sections(writer_t *writer)
{
    const binary_t *binary = writer->binary;
    bool *is_written = NEW(bool, binary->section_count);
    write_debug_info(writer, is_written);
    for (size_t i = 1; i < binary->section_count; i++) {
        const Elf32_Shdr *header = header_of(writer, i);
        if (writer->new_index[i] && !is_written[i] && !(header->sh_flags & SHF_ALLOC) &&
            header->sh_type != SHT_NOBITS && header->sh_type != SHT_SYMTAB &&
            header->sh_type != SHT_STRTAB)
            set_contents(writer, i, contents_of(writer, i));
    }
    for (size_t i = 1; i < binary->section_count; i++) {
        squeezed_require(writer->squeezed,
                         header_of(writer, i)->sh_type != SHT_SYMTAB ||
                             header_of(writer, i)->sh_link != binary->names_index);
        if (header_of(writer, i)->sh_type == SHT_SYMTAB)
            write_symbols(writer, i);
    }
    free(is_written);
}

void squeezed_write_elf(const squeezed_t *squeezed)
{
    const binary_t *binary = squeezed->job->binary;
    writer_t writer = {
        .squeezed = squeezed, .binary = binary, .new_index = NEW(uint32_t, binary->section_count)};
    Elf32_Ehdr header;
    memcpy(&header, binary->file.items, sizeof header);
    writer.old_sections =
        memory_copy(binary->file.items + header.e_shoff, binary->section_count, sizeof(Elf32_Shdr));
    bytes_append(&writer.file, NULL, sizeof header);
    writer.names = contents_of(&writer, binary->names_index);
    list_sections(&writer);
    load_sections(&writer);
    add_own_sections(&writer);
    keep_other_segments(&writer);
    write_other_sections(&writer);
    set_contents(&writer, binary->names_index, writer.names);
    SORT(writer.segments, by_address);
    header.e_entry = squeezed->device.entry;
    header.e_phnum = (uint16_t)writer.segments.count;
    header.e_shnum = (uint16_t)writer.sections.count;
    header.e_shstrndx = (uint16_t)writer.new_index[binary->names_index];
    header.e_phoff =
        append(&writer, writer.segments.items, writer.segments.count * sizeof(Elf32_Phdr));
    header.e_shoff =
        append(&writer, writer.sections.items, writer.sections.count * sizeof(Elf32_Shdr));
    memcpy(writer.file.items, &header, sizeof header);
    audit_output(&squeezed->device.claim, &writer.file);
    output_stage(squeezed->job->output_path, writer.file.items, writer.file.count, true);
    free(writer.file.items);
    free(writer.segments.items);
    free(writer.sections.items);
    free(writer.old_sections);
    free(writer.new_index);
}
