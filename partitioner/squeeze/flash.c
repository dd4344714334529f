/* Which sections make up the flash, and what closing them up must respect.
 *
 * Bytes that stay move in rigid pieces, so no distance inside a piece ever changes. All that is
 * left to know is how far a piece may move. An ELF file does not say why a section or a symbol is
 * where it is, so the gap before it has to: one that an alignment explains keeps that alignment,
 * and any other keeps its address. */
#include "common/fail.h"
#include "partitioner/squeeze/passes.h"

enum {
    OTHER_MEMORY_GAP_BYTES = 2 << 20, /* a section this far on is in another memory */
    ALIGNING_GAP_BYTES = 512,         /* a longer gap before a section is never taken for padding */
    HEAD_BYTES = 4096,                /* where chips and boot loaders look for fixed fields */
    LEAST_FILL_BYTES = 4,
    LONG_FILL_BYTES = 64, /* more than the zeros that end a table */
    ROUND_ADDRESS = 256,
    MOST_ALIGNMENT = 1 << 20
};

static uint32_t natural_alignment(uint32_t address)
{
    return address ? MIN(address & -address, MOST_ALIGNMENT) : MOST_ALIGNMENT;
}

static int by_load_address(const void *a, const void *b)
{
    const loaded_t *first = a;
    const loaded_t *second = b;
    return first->load_address != second->load_address
               ? COMPARE(first->load_address, second->load_address)
               : COMPARE(first->index, second->index);
}

/* A section with no bytes may reserve flash after the image, and then follows it. */
static void list_reservations(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        gelf_getshdr(scn, &header);
        const char *name = elf_strptr(binary->elf, binary->names_index, header.sh_name);
        if (header.sh_type == SHT_NOBITS && (header.sh_flags & SHF_ALLOC) && header.sh_size > 0 &&
            !(header.sh_flags & SHF_TLS) && name && !binary_is_named_for_ram(name))
            PUSH(squeeze->sections, (loaded_t){.name = name,
                                               .index = (uint32_t)elf_ndxscn(scn),
                                               .address = (uint32_t)header.sh_addr,
                                               .load_address = (uint32_t)header.sh_addr,
                                               .size_bytes = (uint32_t)header.sh_size,
                                               .alignment = (uint32_t)header.sh_addralign});
    }
}

static void list_sections(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        PUSH(squeeze->sections, (loaded_t){.name = section->name,
                                           .bytes = section->bytes,
                                           .index = section->index,
                                           .address = (uint32_t)section->address,
                                           .load_address = binary_load_address(binary, section),
                                           .size_bytes = (uint32_t)section->size_bytes,
                                           .alignment = (uint32_t)section->alignment,
                                           .is_text = section->executable,
                                           .is_writable = section->writable});
    }
    list_reservations(squeeze);
    SORT(squeeze->sections, by_load_address);
    for (size_t i = 0; i < binary->section_count; i++)
        PUSH(squeeze->section_of, UINT32_MAX);
    for (uint32_t i = 0; i < squeeze->sections.count; i++) {
        loaded_t *section = &squeeze->sections.items[i];
        squeeze->section_of.items[section->index] = i;
        section->alignment = MIN(natural_alignment(MAX(section->alignment, 1)),
                                 natural_alignment(section->load_address));
        if ((uint64_t)section->load_address + section->size_bytes > UINT32_MAX)
            fail("%s: damaged ELF file (a section wraps around); build it again", binary->path);
    }
}

static size_t first_in_flash(const squeeze_t *squeeze)
{
    const loaded_t *sections = squeeze->sections.items;
    size_t first = 0;
    while (!sections[first].is_text)
        first++;
    for (size_t i = first; i-- > 0;) {
        const uint64_t end = (uint64_t)sections[i].load_address + sections[i].size_bytes;
        if (sections[i].bytes && end + OTHER_MEMORY_GAP_BYTES > sections[first].load_address)
            first = i;
    }
    return first;
}

/* A section that starts inside another was written over by a link that overflowed. */
static void chain_sections(squeeze_t *squeeze)
{
    const size_t first = first_in_flash(squeeze);
    uint32_t end = squeeze->flash_start = squeeze->sections.items[first].load_address;
    for (size_t i = first; i < squeeze->sections.count; i++) {
        loaded_t *section = &squeeze->sections.items[i];
        const uint32_t gap_bytes = section->load_address - end;
        const bool is_padded =
            gap_bytes < section->alignment ||
            gap_bytes < MIN(natural_alignment(section->load_address), ALIGNING_GAP_BYTES);
        if (section->load_address < end || (!section->bytes && !is_padded) ||
            (gap_bytes >= OTHER_MEMORY_GAP_BYTES && !section->is_text)) {
            if (section->is_text)
                fail("%s: its code in %s overlaps another section; raise the length of the flash "
                     "in the link script, or move that section",
                     squeeze->program->binary->path, section->name);
            continue;
        }
        section->is_in_flash = true;
        section->is_fixed = i == first || !is_padded;
        if (is_padded && gap_bytes >= section->alignment)
            section->alignment = MIN(natural_alignment(section->load_address), HEAD_BYTES);
        end = section->load_address + section->size_bytes;
    }
    squeeze->flash_end = end;
}

static int by_address(const void *a, const void *b)
{
    const range_t *first = a;
    const range_t *second = b;
    return first->address != second->address ? COMPARE(first->address, second->address)
                                             : COMPARE(first->size_bytes, second->size_bytes);
}

static void list_symbols(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    for (size_t i = 0; i < squeeze->relocations.symbols.count; i++) {
        const linked_symbol_t *symbol = &squeeze->relocations.symbols.items[i];
        if (symbol->section >= squeeze->section_of.count ||
            squeeze->section_of.items[symbol->section] == UINT32_MAX)
            continue;
        const loaded_t *home = &squeeze->sections.items[squeeze->section_of.items[symbol->section]];
        const uint32_t address =
            symbol->value & ~(symbol->type == STT_FUNC ? squeeze->survey->isa->code_bit : 0);
        if (symbol->name[0] == '$' && symbol->name[1] == 'd')
            PUSH(squeeze->data_starts, address);
        else if (symbol->type == STT_OBJECT && symbol->size_bytes > 0)
            PUSH(squeeze->objects, (range_t){address, symbol->size_bytes});
        else if (symbol->type == STT_NOTYPE && symbol->name[0] != '$' && symbol->name[0] != '.' &&
                 home->is_in_flash && home->address == home->load_address)
            PUSH(squeeze->labels, address);
        const uint32_t offset = squeeze_offset(squeeze, address);
        for (uint32_t at = offset; home->is_text && at < program->text_bytes &&
                                   at - offset < symbol->size_bytes && symbol->type != STT_TLS;
             at++)
            squeeze->bytes[at] |= BYTE_COVERED;
    }
    SORT(squeeze->objects, by_address);
    squeeze_sort_addresses(&squeeze->data_starts);
    squeeze_sort_addresses(&squeeze->labels);
}

void squeeze_map_flash(squeeze_t *squeeze)
{
    list_sections(squeeze);
    chain_sections(squeeze);
    list_symbols(squeeze);
}

/* How many bytes that belong to nothing, and repeat with a period, come before `address`. */
static uint32_t repeats_before(const squeeze_t *squeeze, const loaded_t *section, uint32_t address,
                               uint32_t period)
{
    const size_t objects = address ? COUNT_UP_TO(squeeze->objects, address, address - 1) : 0;
    const range_t *object = objects ? &squeeze->objects.items[objects - 1] : NULL;
    const uint32_t least = MAX(section->address, object ? object->address + object->size_bytes : 0);
    const uint8_t *bytes = section->bytes - section->address;
    uint32_t at = address;
    for (; at > least && bytes[at - 1] == bytes[address - 1 - (address - at) % period]; at--)
        if (section->is_text && (squeeze->bytes[squeeze_offset(squeeze, at - 1)] & BYTE_COVERED))
            break;
    return address - at;
}

/* FILL(0xdead) repeats a word. */
static uint32_t fill_before(const squeeze_t *squeeze, const loaded_t *section, uint32_t address)
{
    enum { LEAST_PATTERN_BYTES = 32 };
    const uint32_t pattern_bytes = repeats_before(squeeze, section, address, sizeof(uint32_t));
    return pattern_bytes >= LEAST_PATTERN_BYTES ? pattern_bytes
                                                : repeats_before(squeeze, section, address, 1);
}

/* `. = ALIGN(n)` and `. = ADDRESS` inside a section show only as fill before a symbol. */
static void demand_after_fill(squeeze_t *squeeze, uint32_t address, bool is_label)
{
    const loaded_t *section = address ? squeeze_section_at(squeeze, address - 1) : NULL;
    if (!section || !section->is_in_flash || section->address != section->load_address)
        return;
    const uint32_t fill_bytes = fill_before(squeeze, section, address);
    const uint32_t alignment = natural_alignment(address);
    const program_t *program = squeeze->program;
    const uint32_t last_function = program->functions.items[program->functions.count - 1].address;
    const bool is_in_head = address - squeeze->flash_start <= HEAD_BYTES &&
                            address <= program_absolute(program, last_function);
    const uint32_t end = address + sizeof(uint32_t);
    const bool is_round = alignment >= ROUND_ADDRESS || (natural_alignment(end) >= ROUND_ADDRESS &&
                                                         fill_bytes >= LONG_FILL_BYTES);
    /* Fill that is longer than a page more likely leads to an address than to an alignment. */
    const bool is_far =
        fill_bytes > MAX(section->alignment, HEAD_BYTES) && address < squeeze->flash_end;
    if (fill_bytes < LEAST_FILL_BYTES)
        return;
    const size_t before = squeeze->demands.count;
    if (fill_bytes >= MAX(alignment, section->alignment) &&
        ((is_label && is_round) || (is_in_head && (is_label || fill_bytes >= LONG_FILL_BYTES))))
        PUSH(squeeze->demands, (demand_t){address - 1, 0});
    else if (is_label && fill_bytes < alignment)
        PUSH(squeeze->demands,
             (demand_t){address - 1, (is_in_head && is_round) || is_far ? 0 : alignment});
    for (uint32_t i = 1; squeeze->demands.count > before && section->is_text && i <= fill_bytes;
         i++)
        squeeze->bytes[squeeze_offset(squeeze, address - i)] |= BYTE_HELD;
}

/* A script need not have a label there: an unused PROVIDE leaves none. But no input's alignment
 * explains fill that is longer than its section's. */
static bool is_placed_by_script(const squeeze_t *squeeze, uint32_t address)
{
    const loaded_t *section = address ? squeeze_section_at(squeeze, address - 1) : NULL;
    const bool is_in_head = address - squeeze->flash_start <= HEAD_BYTES;
    const bool is_round = natural_alignment(address) >= ROUND_ADDRESS ||
                          (is_in_head && natural_alignment(address + 4) >= ROUND_ADDRESS);
    return is_round && section && section->is_in_flash &&
           section->address == section->load_address &&
           (is_in_head || natural_alignment(address) >= HEAD_BYTES / 4) &&
           fill_before(squeeze, section, address) >=
               MAX(section->alignment, is_in_head ? 2 * LEAST_FILL_BYTES : LONG_FILL_BYTES);
}

static void demand_for_data(squeeze_t *squeeze, uint32_t address)
{
    const uint32_t offset = squeeze_offset(squeeze, address);
    if (squeeze_has(squeeze, address, MARK_DATA) && (squeeze->bytes[offset] & BYTE_HELD))
        PUSH(squeeze->demands,
             (demand_t){address, MIN(natural_alignment(address),
                                     squeeze_section_at(squeeze, address)->alignment)});
}

/* A function that is pointed at may owe its alignment to what is done with the pointer. */
static void demand_for_code(squeeze_t *squeeze, const routine_t *routine)
{
    const uint32_t offset = squeeze_offset(squeeze, routine->address);
    if ((routine->traits & TRAIT_IS_POINTED_AT) && offset >= LEAST_FILL_BYTES &&
        !(squeeze->bytes[offset - LEAST_FILL_BYTES] & BYTE_COVERED) &&
        squeeze_has(squeeze, routine->address, MARK_CODE))
        PUSH(squeeze->demands,
             (demand_t){routine->address,
                        MIN(natural_alignment(routine->address),
                            squeeze_section_at(squeeze, routine->address)->alignment)});
}

static int by_demand(const void *a, const void *b)
{
    return COMPARE(((const demand_t *)a)->address, ((const demand_t *)b)->address);
}

void squeeze_find_demands(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->sections.count; i++) {
        const loaded_t *section = &squeeze->sections.items[i];
        if (!section->is_in_flash)
            continue;
        if (section->is_fixed || !section->is_text || section->alignment >= ROUND_ADDRESS)
            PUSH(squeeze->demands,
                 (demand_t){section->load_address, section->is_fixed ? 0 : section->alignment});
        demand_after_fill(squeeze, section->address + section->size_bytes, true);
    }
    for (size_t i = 0; i < squeeze->labels.count; i++) {
        demand_after_fill(squeeze, squeeze->labels.items[i], true);
        demand_for_data(squeeze, squeeze->labels.items[i]);
    }
    for (size_t i = 0; i < squeeze->objects.count; i++) {
        const uint32_t address = squeeze->objects.items[i].address;
        const uint32_t end = address + squeeze->objects.items[i].size_bytes;
        const loaded_t *section = squeeze_section_at(squeeze, address);
        demand_after_fill(squeeze, address,
                          is_placed_by_script(squeeze, address) ||
                              (section && end == section->address + section->size_bytes &&
                               natural_alignment(end) >= HEAD_BYTES));
        demand_for_data(squeeze, address);
    }
    for (size_t i = 0; i < squeeze->data_starts.count; i++) {
        const uint32_t address = squeeze->data_starts.items[i];
        if (is_placed_by_script(squeeze, address))
            demand_after_fill(squeeze, address, true);
        demand_for_data(squeeze, address);
    }
    for (size_t i = 0; i < squeeze->references.count; i++)
        if (squeeze->references.items[i].role == ROLE_POINTER)
            demand_for_data(squeeze, squeeze->references.items[i].target);
    for (size_t i = 0; i < squeeze->program->functions.count; i++)
        demand_for_code(squeeze, &squeeze->routines.items[i]);
    SORT(squeeze->demands, by_demand);
}
