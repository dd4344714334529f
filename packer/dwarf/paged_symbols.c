#include "packer/dwarf/paged_symbols.h"

#include <string.h>

/* Above the names of units. */
#define SHADOW 0xea000000U

enum { TEXT_INDEX = 1, ATTRIBUTES_TYPE = SHT_LOPROC + 3 };

typedef struct {
    uint32_t start, end;
} span_t;

typedef struct {
    const binary_t *binary;
    const closing_t *closing;
    uint32_t code_bit, shift;
    VECTOR(span_t) shown; /* rising, and apart */
    bytes_t file, names;
    VECTOR(Elf32_Shdr) sections;
} maker_t;

static int by_start(const void *a, const void *b)
{
    return COMPARE(((const span_t *)a)->start, ((const span_t *)b)->start);
}

static bool meets_shown(const maker_t *maker, span_t span)
{
    const size_t after = COUNT_UP_TO(maker->shown, start, span.end - 1);
    return after > 0 && maker->shown.items[after - 1].end > span.start;
}

static void merge_shown(maker_t *maker)
{
    SORT(maker->shown, by_start);
    span_t *spans = maker->shown.items;
    size_t count = 0;
    for (size_t i = 0; i < maker->shown.count; i++) {
        if (count > 0 && spans[i].start <= spans[count - 1].end)
            spans[count - 1].end = MAX(spans[count - 1].end, spans[i].end);
        else
            spans[count++] = spans[i];
    }
    maker->shown.count = count;
}

/* Empty unless it is a function with paged code. */
static span_t paged_function(const maker_t *maker, const symbol_t *symbol)
{
    const uint32_t start = (uint32_t)symbol->address & ~maker->code_bit;
    const span_t span = {start, start + (uint32_t)MAX(symbol->size_bytes, 1)};
    const section_t *section =
        symbol->type == STT_FUNC && span.end > start && meets_shown(maker, span)
            ? binary_section_at(maker->binary, start)
            : NULL;
    return section && span.end - section->address <= section->size_bytes ? span : (span_t){0};
}

static void find_shown(maker_t *maker)
{
    const image_squeeze_t *squeeze = maker->closing->squeeze;
    for (uint32_t i = 0; i < squeeze->flash_count; i++) {
        const squeeze_stretch_t *stretch = &squeeze->stretches.items[i];
        if (stretch->kind == SQUEEZE_SKELETON)
            PUSH(maker->shown, (span_t){stretch->address, stretch->address + stretch->old_bytes});
    }
    merge_shown(maker);
    VECTOR(span_t) functions = {0};
    for (size_t i = 0; i < maker->binary->symbols.count; i++)
        PUSH(functions, paged_function(maker, &maker->binary->symbols.items[i]));
    for (size_t i = 0; i < functions.count; i++)
        if (functions.items[i].end > 0)
            PUSH(maker->shown, functions.items[i]);
    merge_shown(maker);
    free(functions.items);
}

static void add_stretch(image_squeeze_t *squeeze, uint32_t start, uint32_t end, bool is_shown)
{
    if (end > start)
        PUSH(squeeze->stretches,
             (squeeze_stretch_t){.kind = is_shown ? SQUEEZE_KEPT : SQUEEZE_SKELETON,
                                 .address = start,
                                 .old_bytes = end - start,
                                 .new_bytes = is_shown ? end - start : 0});
}

/* The shadow is a closing too, in which the other code goes but nothing closes up. */
static closed_sections_t shadow_debug_info(const maker_t *maker)
{
    const image_squeeze_t *real = maker->closing->squeeze;
    const squeeze_stretch_t *last = &real->stretches.items[real->flash_count - 1];
    image_squeeze_t squeeze = {0};
    uint32_t at = maker->closing->start;
    for (size_t i = 0; i < maker->shown.count; i++) {
        add_stretch(&squeeze, at, maker->shown.items[i].start, false);
        at = maker->shown.items[i].end;
        add_stretch(&squeeze, maker->shown.items[i].start, at, true);
    }
    add_stretch(&squeeze, at, last->address + last->old_bytes, false);
    squeeze.flash_count = (uint32_t)squeeze.stretches.count;
    closing_t shadow = {.squeeze = &squeeze, .addresses = NEW(uint32_t, squeeze.flash_count)};
    for (uint32_t i = 0; i < squeeze.flash_count; i++)
        shadow.addresses[i] = squeeze.stretches.items[i].address + maker->shift;
    const closed_sections_t closed = dwarf_close_up_apart(maker->binary, maker->closing, &shadow);
    closing_free(&shadow);
    free(squeeze.stretches.items);
    return closed;
}

static uint32_t add_string(bytes_t *strings, const char *text)
{
    return (uint32_t)bytes_append(strings, text, strlen(text) + 1);
}

static void add_section(maker_t *maker, const char *name, Elf32_Shdr header, const void *bytes,
                        size_t size_bytes)
{
    bytes_align(&maker->file, 4);
    header.sh_name = add_string(&maker->names, name);
    header.sh_offset = (uint32_t)bytes_append(&maker->file, bytes, size_bytes);
    header.sh_size = (uint32_t)size_bytes;
    header.sh_addralign = header.sh_type == SHT_SYMTAB ? 4 : 1;
    PUSH(maker->sections, header);
}

/* GDB reads the code of a frame, and takes one that it cannot read for a linker's stub. */
static void add_text(maker_t *maker)
{
    const uint32_t start = maker->closing->start;
    const uint32_t end =
        maker->shown.count ? maker->shown.items[maker->shown.count - 1].end : start;
    add_section(maker, ".text",
                (Elf32_Shdr){.sh_type = SHT_PROGBITS,
                             .sh_flags = SHF_ALLOC | SHF_EXECINSTR,
                             .sh_addr = SHADOW},
                NULL, end - start);
    uint8_t *text = maker->file.items + maker->sections.items[TEXT_INDEX].sh_offset;
    for (size_t i = 0; i < maker->binary->sections.count; i++) {
        const section_t *section = &maker->binary->sections.items[i];
        if (section->executable && section->address >= start && section->address < end)
            memcpy(text + (section->address - start), section->bytes,
                   MIN(section->size_bytes, end - section->address));
    }
}

static void add_debug_info(maker_t *maker)
{
    const binary_t *binary = maker->binary;
    closed_sections_t closed = shadow_debug_info(maker);
    for (size_t i = 0; i < closed.count; i++)
        add_section(maker, closed.items[i].name, (Elf32_Shdr){.sh_type = SHT_PROGBITS},
                    closed.items[i].bytes.items, closed.items[i].bytes.count);
    closed_sections_free(&closed);
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header = {0};
        gelf_getshdr(scn, &header);
        const char *name = elf_strptr(binary->elf, binary->names_index, header.sh_name);
        const Elf_Data *data = header.sh_type == ATTRIBUTES_TYPE ? elf_rawdata(scn, NULL) : NULL;
        if (name && data)
            add_section(maker, name, (Elf32_Shdr){.sh_type = ATTRIBUTES_TYPE}, data->d_buf,
                        data->d_size);
    }
}

static void add_stretches(maker_t *maker)
{
    const closing_t *closing = maker->closing;
    u32s_t words = {0};
    for (uint32_t i = 0; i < closing->squeeze->flash_count; i++) {
        const squeeze_stretch_t *stretch = &closing->squeeze->stretches.items[i];
        PUSH(words, stretch->kind);
        PUSH(words, stretch->address);
        PUSH(words, stretch->old_bytes);
        PUSH(words, closing->addresses[i]);
        PUSH(words, stretch->kind == SQUEEZE_RUNTIME ? closing->runtime_bytes : stretch->new_bytes);
    }
    add_section(maker, ".fragrt.stretches", (Elf32_Shdr){.sh_type = SHT_PROGBITS}, words.items,
                words.count * sizeof *words.items);
    free(words.items);
}

/* The sections' names are in the table of the symbols' names, which comes last. */
static void add_symbols(maker_t *maker)
{
    bytes_t symbols = {0};
    bytes_append(&symbols, NULL, sizeof(Elf32_Sym));
    for (size_t i = 0; i < maker->binary->symbols.count; i++) {
        const symbol_t *old = &maker->binary->symbols.items[i];
        if (paged_function(maker, old).end == 0)
            continue;
        const Elf32_Sym symbol = {.st_name = add_string(&maker->names, old->name),
                                  .st_value = (uint32_t)old->address + maker->shift,
                                  .st_size = (uint32_t)old->size_bytes,
                                  .st_info = ELF32_ST_INFO(STB_LOCAL, STT_FUNC),
                                  .st_shndx = TEXT_INDEX};
        bytes_append(&symbols, &symbol, sizeof symbol);
    }
    add_section(maker, ".symtab",
                (Elf32_Shdr){.sh_type = SHT_SYMTAB,
                             .sh_link = (uint32_t)maker->sections.count + 1,
                             .sh_info = (uint32_t)(symbols.count / sizeof(Elf32_Sym)),
                             .sh_entsize = sizeof(Elf32_Sym)},
                symbols.items, symbols.count);
    add_section(maker, ".strtab", (Elf32_Shdr){.sh_type = SHT_STRTAB}, NULL, 0);
    bytes_append(&maker->file, maker->names.items, maker->names.count);
    maker->sections.items[maker->sections.count - 1].sh_size = (uint32_t)maker->names.count;
    free(symbols.items);
}

bytes_t paged_symbols_make(const binary_t *binary, const closing_t *closing, uint32_t code_bit)
{
    maker_t maker = {.binary = binary,
                     .closing = closing,
                     .code_bit = code_bit,
                     .shift = SHADOW - closing->start};
    Elf32_Ehdr header;
    memcpy(&header, binary->file.items, sizeof header);
    bytes_append(&maker.file, NULL, sizeof header);
    PUSH(maker.names, 0);
    PUSH(maker.sections, (Elf32_Shdr){0});
    find_shown(&maker);
    add_text(&maker);
    add_debug_info(&maker);
    add_stretches(&maker);
    add_symbols(&maker);
    bytes_align(&maker.file, 4);
    header.e_entry = header.e_phoff = header.e_phnum = 0;
    header.e_shnum = (uint16_t)maker.sections.count;
    header.e_shstrndx = (uint16_t)(maker.sections.count - 1);
    header.e_shoff = (uint32_t)bytes_append(&maker.file, maker.sections.items,
                                            maker.sections.count * sizeof(Elf32_Shdr));
    memcpy(maker.file.items, &header, sizeof header);
    free(maker.shown.items);
    free(maker.names.items);
    free(maker.sections.items);
    return maker.file;
}
