/* The relocations of Arm's ELF supplement, as --emit-relocs leaves them. Their addends were in the
 * places, and the linker has replaced them, so each is worked back from what the place holds. */
#include <string.h>

#include "common/fail.h"
#include "formats/image/thumb_moves.h"
#include "partitioner/elf/call_sites.h"
#include "partitioner/thumb/squeeze_passes.h"

/* <elf.h> lacks these, or knows them by older names. */
enum {
    THUMB_CALL_TYPE = 10,
    OFFSET_FROM_TABLE = 24,
    TABLE_FROM_PLACE = 25,
    OFFSET_IN_TABLE = 26,
    THUMB_JUMP11 = 102,
    THUMB_JUMP8 = 103,
    FIRST_BYTE_TYPE = 132
};

/* A distance with no symbol may count from any label this near to its place. */
enum { MOST_BIAS_BYTES = 4096, MOST_PAIR_DISTANCE = 4096 };

typedef struct {
    squeeze_t *squeeze;
    const relocation_t *relocation;
    const loaded_t *section;
    const linked_symbol_t *symbol;
    uint32_t table; /* the global offset table */
    unwind_index_t unwind_index;
} reader_t;

static bool is_branch(uint32_t type)
{
    return type == THUMB_CALL_TYPE || type == R_ARM_THM_JUMP24 || type == R_ARM_THM_JUMP19 ||
           type == THUMB_JUMP11 || type == THUMB_JUMP8 || type == R_ARM_THM_JUMP6;
}

static bool is_move(uint32_t type)
{
    return type >= R_ARM_THM_MOVW_ABS_NC && type <= R_ARM_THM_MOVT_PREL;
}

/* Decoding finds these, or they hold an offset that no move of flash changes. */
static bool needs_nothing(uint32_t type)
{
    static const uint32_t types[] = {
        R_ARM_THM_PC8,          R_ARM_THM_PC12,      R_ARM_THM_ALU_PREL_11_0, R_ARM_V4BX,
        R_ARM_TLS_LE32,         R_ARM_TLS_LDO32,     R_ARM_SBREL32,           R_ARM_ABS8,
        R_ARM_THM_MOVW_BREL_NC, R_ARM_THM_MOVT_BREL, R_ARM_THM_MOVW_BREL,     R_ARM_GNU_VTENTRY,
        R_ARM_GNU_VTINHERIT};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (types[i] == type)
            return true;
    return false;
}

void thumb_list_relocated_code(const squeeze_t *squeeze, u32s_t *seeds)
{
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        const relocation_t *relocation = &squeeze->relocations.items.items[i];
        const uint32_t index = squeeze->section_of.items[relocation->section];
        const loaded_t *section = index == UINT32_MAX ? NULL : &squeeze->sections.items[index];
        if (!section || relocation->address - section->address >= section->size_bytes)
            continue;
        if (section->is_text && (is_branch(relocation->type) || is_move(relocation->type)))
            PUSH(*seeds, squeeze_offset(squeeze, relocation->address));
        if (is_branch(relocation->type))
            PUSH(*seeds,
                 squeeze_offset(squeeze, thumb_decode_in(section, relocation->address).target));
    }
}

static const uint8_t *place_of(const reader_t *reader, uint32_t address, uint32_t size_bytes)
{
    const loaded_t *section = reader->section;
    if (size_bytes > section->size_bytes ||
        address - section->address > section->size_bytes - size_bytes)
        fail("%s: damaged ELF file (a relocation is outside its section); build it again",
             reader->squeeze->program->binary->path);
    return section->bytes + (address - section->address);
}

static void add(const reader_t *reader, uint32_t kind, uint32_t value, uint32_t anchor,
                uint32_t address)
{
    reference_t reference = thumb_reference(reader->squeeze, reader->section,
                                            reader->relocation->address, kind, ROLE_POINTER);
    reference.value = value;
    reference.anchor = anchor;
    squeeze_add_pointer(reader->squeeze, reference, reader->symbol, address);
}

static uint32_t from_31_bits(uint32_t word)
{
    return ((word & 0x7fffffff) ^ 0x40000000) - 0x40000000;
}

/* The other half is the nearest with the same symbol, and if it can be the same register. */
static const relocation_t *partner_of(const reader_t *reader)
{
    const relocation_t *own = reader->relocation;
    const relocations_t *all = &reader->squeeze->relocations;
    const bool is_low = (own->type - R_ARM_THM_MOVW_ABS_NC) % 2 == 0;
    const uint32_t reg = place_of(reader, own->address, 4)[3] & 15U;
    const relocation_t *found = NULL;
    for (int pass = 0; pass < 2; pass++) {
        const ptrdiff_t step = is_low == (pass == 0) ? 1 : -1;
        for (ptrdiff_t i = own - all->items.items + step; i >= 0 && (size_t)i < all->items.count;
             i += step) {
            const relocation_t *other = &all->items.items[i];
            if (other->section != own->section ||
                other->address - own->address + MOST_PAIR_DISTANCE > 2 * MOST_PAIR_DISTANCE)
                break;
            if (other->symbol != own->symbol ||
                other->type != (is_low ? own->type + 1 : own->type - 1))
                continue;
            if ((place_of(reader, other->address, 4)[3] & 15U) == reg)
                return other;
            found = found ? found : other;
        }
    }
    return found;
}

/* An addend has only 16 bits, so the low half and the symbol say what the whole is. */
static void add_move(const reader_t *reader)
{
    const relocation_t *own = reader->relocation;
    const bool is_low = (own->type - R_ARM_THM_MOVW_ABS_NC) % 2 == 0;
    const bool is_distance = own->type >= R_ARM_THM_MOVW_PREL_NC;
    const relocation_t *partner = partner_of(reader);
    const uint32_t half = thumb_move_get(place_of(reader, own->address, 4));
    const uint32_t other = partner ? thumb_move_get(place_of(reader, partner->address, 4)) : 0;
    const uint32_t anchor = !is_distance ? 0 : is_low || !partner ? own->address : partner->address;
    const uint32_t bare = reader->symbol->value - anchor;
    uint32_t value = is_low ? other << 16 | half : half << 16 | other;
    if (is_low && (!partner || reader->symbol->type != STT_SECTION))
        value = bare + (((half - bare) & 0xffff) ^ 0x8000) - 0x8000;
    else if (!partner)
        value = half << 16 | (bare & 0xffff);
    if (is_distance && reader->section->is_text)
        squeeze_hold(reader->squeeze, own->address, own->address + 1,
                     "it builds a distance from pc");
    add(reader, is_low ? THUMB_FIX_LOW_HALF : THUMB_FIX_HIGH_HALF, value,
        is_distance ? anchor : SQUEEZE_NO_ANCHOR, value + anchor);
}

/* Pure code for ARMv6-M builds an address from its highest byte down, in one run. */
static void add_byte(const reader_t *reader)
{
    const relocation_t *own = reader->relocation;
    const relocations_t *all = &reader->squeeze->relocations;
    const uint32_t number = own->type - FIRST_BYTE_TYPE;
    uint32_t value = 0;
    for (uint32_t byte = 0; byte < 4; byte++) {
        const size_t index = (size_t)(own - all->items.items) + number - byte;
        const relocation_t *other = index < all->items.count ? &all->items.items[index] : NULL;
        const bool is_there = other && other->section == own->section &&
                              other->symbol == own->symbol && other->type == FIRST_BYTE_TYPE + byte;
        value |= (is_there ? *place_of(reader, other->address, 2)
                           : reader->symbol->value >> 8 * byte & 0xff)
                 << 8 * byte;
    }
    add(reader, THUMB_FIX_BYTE_0 + number, value, SQUEEZE_NO_ANCHOR, value);
}

/* thumb_pair_distances finds the true anchor of one in a pool. In a table it is the table's start,
 * and the code that it may mean is then kept in one piece. */
static void add_distance(const reader_t *reader, uint32_t word, bool leads_to_table)
{
    squeeze_t *squeeze = reader->squeeze;
    const uint32_t place = reader->relocation->address;
    reader_t own = *reader;
    own.symbol = leads_to_table ? NULL : reader->symbol;
    /* As it may count from before its place, it only seems to lead inside a function. */
    const bool is_to_function = !leads_to_table && reader->symbol->type == STT_FUNC;
    add(&own, THUMB_FIX_WORD, word, place,
        leads_to_table && (reader->table || reader->relocation->type == TABLE_FROM_PLACE)
            ? reader->table
        : is_to_function ? reader->symbol->value
                         : place + word);
    reference_t *added = &squeeze->references.items[squeeze->references.count - 1];
    if (reader->relocation->type == TABLE_FROM_PLACE)
        added->role = ROLE_PLACE;
    if (!added->is_unnamed || added->is_fixed ||
        !squeeze_has(squeeze, added->target, MARK_CODE | MARK_DATA) ||
        squeeze_has(squeeze, place, MARK_LITERAL | MARK_TABLE) ||
        reader->relocation->type != R_ARM_REL32)
        return;
    uint32_t start = place;
    for (const relocation_t *before = reader->relocation - 1;
         before >= squeeze->relocations.items.items && before->address == start - 4 &&
         before->type == R_ARM_REL32 && place - start < MOST_BIAS_BYTES;
         before--)
        start -= 4;
    squeeze_hold(squeeze, start + word, added->target + 1, "a table of distances leads into it");
    added->role = ROLE_PLACE;
}

static void add_word(const reader_t *reader)
{
    const uint32_t place = reader->relocation->address;
    const uint32_t type = reader->relocation->type;
    const uint32_t word = le_get32(place_of(reader, place, 4));
    const uint32_t symbol = reader->symbol->value;
    const bool is_undecided = type == R_ARM_TARGET1 || type == R_ARM_TARGET2;
    const bool is_nearer_as_distance = (uint32_t)abs((int32_t)(place + word - symbol) / 2) <
                                       (uint32_t)abs((int32_t)(word - symbol) / 2);
    if (type == R_ARM_ABS32 ||
        (is_undecided && (word == symbol || (type == R_ARM_TARGET1 && !is_nearer_as_distance))))
        add(reader, THUMB_FIX_WORD, word, SQUEEZE_NO_ANCHOR, word);
    else if (type == R_ARM_PREL31)
        add(reader, THUMB_FIX_PREL31, from_31_bits(word), place, place + from_31_bits(word));
    else if (type == OFFSET_IN_TABLE)
        add(&(reader_t){reader->squeeze, reader->relocation, reader->section, NULL, 0, {0}},
            THUMB_FIX_WORD, word, reader->table, reader->table + word);
    else if (type == OFFSET_FROM_TABLE)
        add(reader, THUMB_FIX_WORD, word, reader->table, reader->table + word);
    else
        add_distance(
            reader, word,
            type != R_ARM_REL32 &&
                (!is_undecided || (reader->table && place + word - reader->table < UINT16_MAX &&
                                   place + word != symbol && reader->symbol->type != STT_SECTION)));
}

static void follow(const reader_t *reader)
{
    const uint32_t type = reader->relocation->type;
    const uint32_t place = reader->relocation->address;
    if (is_branch(type)) {
        place_of(reader, place, 2);
        const thumb_instruction_t in = thumb_decode_in(reader->section, place);
        thumb_add_branch(reader->squeeze, reader->section, &in);
    } else if (is_move(type)) {
        add_move(reader);
    } else if (type - FIRST_BYTE_TYPE < 4) {
        add_byte(reader);
    } else if (type == R_ARM_ABS16) {
        const uint32_t half = le_get16(place_of(reader, place, 2));
        add(reader, THUMB_FIX_HALFWORD, half, SQUEEZE_NO_ANCHOR, half);
    } else if (type == R_ARM_ABS32 || type == R_ARM_REL32 || type == R_ARM_TARGET1 ||
               type == R_ARM_TARGET2 || type == R_ARM_PREL31 || type == OFFSET_FROM_TABLE ||
               type == OFFSET_IN_TABLE || type == TABLE_FROM_PLACE || type == R_ARM_GOT_PREL ||
               type == R_ARM_TLS_GD32 || type == R_ARM_TLS_LDM32 || type == R_ARM_TLS_IE32) {
        add_word(reader);
    } else if (!needs_nothing(type)) {
        fail("%s: has a relocation of type %u at 0x%x, which Thumb code for a Cortex-M does not "
             "use; build that code with -mthumb, or plan without --flash",
             reader->squeeze->program->binary->path, type, place);
    }
}

/* The linker merges and adds entries, so the index is read as it is and its relocations are not. */
static void follow_unwind_index(squeeze_t *squeeze, const loaded_t *section, unwind_index_t index)
{
    enum { CANNOT_UNWIND = 1 };
    for (uint32_t at = index.address; at + 4 <= index.address + index.size_bytes; at += 4) {
        const uint32_t word = (uint32_t)program_read(squeeze->program, at, 4);
        const bool is_function = (at - index.address) % 8 == 0;
        reference_t reference = thumb_reference(squeeze, section, at, THUMB_FIX_PREL31,
                                                is_function ? ROLE_PLACE : ROLE_POINTER);
        reference.anchor = at;
        reference.value = from_31_bits(word);
        if (is_function || (word != CANNOT_UNWIND && !(word >> 31)))
            squeeze_add_pointer(squeeze, reference, NULL, at + reference.value);
        if (is_function && at + 8 <= index.address + index.size_bytes)
            PUSH(squeeze->unwind_entries, at);
    }
}

static bool is_in_unwind_index(const reader_t *reader)
{
    const binary_t *binary = reader->squeeze->program->binary;
    GElf_Shdr header;
    return reader->relocation->address - reader->unwind_index.address <
               reader->unwind_index.size_bytes ||
           (reader->relocation->type == R_ARM_PREL31 &&
            gelf_getshdr(elf_getscn(binary->elf, reader->relocation->section), &header) &&
            header.sh_type == SHT_ARM_EXIDX);
}

static size_t count_entries(const squeeze_t *squeeze, uint32_t table)
{
    size_t count = 0;
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        const relocation_t *use = &squeeze->relocations.items.items[i];
        const uint32_t offset = use->type == OFFSET_IN_TABLE
                                    ? (uint32_t)program_read(squeeze->program, use->address, 4)
                                    : 0;
        count += use->type == OFFSET_IN_TABLE &&
                 program_read(squeeze->program, table + offset, 4) ==
                     squeeze->relocations.symbols.items[use->symbol].value;
    }
    return count;
}

/* What offsets in the global offset table count from. For lld that is its symbol, and for GNU ld
 * the start of whichever section the script has put it in. */
static uint32_t find_offset_table(const squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    const symbol_t *symbol = binary_symbol_named(binary, "_GLOBAL_OFFSET_TABLE_");
    const section_t *home = binary_section_named(binary, ".got");
    for (size_t i = 0; symbol && !home && i < binary->sections.count; i++)
        home =
            binary->sections.items[i].index == symbol->section ? &binary->sections.items[i] : NULL;
    if (!symbol || !home)
        return (uint32_t)(symbol ? symbol->address : home ? home->address : 0);
    return (uint32_t)(count_entries(squeeze, (uint32_t)home->address) >
                              count_entries(squeeze, (uint32_t)symbol->address)
                          ? home->address
                          : symbol->address);
}

void thumb_follow_relocations(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    reader_t reader = {.squeeze = squeeze,
                       .table = find_offset_table(squeeze),
                       .unwind_index = call_sites_index(binary, SHT_ARM_EXIDX)};
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        reader.relocation = &squeeze->relocations.items.items[i];
        const uint32_t index = squeeze->section_of.items[reader.relocation->section];
        if (index == UINT32_MAX || is_in_unwind_index(&reader))
            continue;
        reader.section = &squeeze->sections.items[index];
        reader.symbol = &squeeze->relocations.symbols.items[reader.relocation->symbol];
        follow(&reader);
    }
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const unwind_index_t whole = {(uint32_t)section->address, (uint32_t)section->size_bytes};
        const unwind_index_t part = reader.unwind_index;
        const loaded_t *loaded =
            &squeeze->sections.items[squeeze->section_of.items[section->index]];
        if (section->type == SHT_ARM_EXIDX)
            follow_unwind_index(squeeze, loaded, whole);
        else if (part.size_bytes > 0 && binary_section_at(binary, part.address) == section)
            follow_unwind_index(squeeze, loaded, part);
    }
}

/* Where no instruction says which pc a distance counts from, the entry is the nearest word that
 * holds the symbol's value and has no relocation of its own. Returns 0 if there is none. */
static uint32_t search_entry(const squeeze_t *squeeze, uint32_t near, uint32_t value)
{
    for (uint32_t step = 0; step <= 2 * MOST_BIAS_BYTES; step += 4) {
        const uint32_t at = (near & ~3U) + (step & 4 ? 0 - (step + 4) / 2 : step / 2);
        const uint8_t *word = binary_bytes_at(squeeze->program->binary, at, 4);
        if (word && le_get32(word) == value &&
            !squeeze_has(squeeze, at, MARK_CODE | MARK_LITERAL) &&
            squeeze_reference_at(squeeze, at) == NO_REFERENCE)
            return at;
    }
    return 0;
}

void thumb_follow_table_entries(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    const uint32_t table = find_offset_table(squeeze);
    VECTOR(relocation_t) entries = {0};
    for (size_t i = 0; i < squeeze->relocations.items.count; i++) {
        relocation_t entry = squeeze->relocations.items.items[i];
        const uint32_t place = entry.address;
        const uint32_t value = squeeze->relocations.symbols.items[entry.symbol].value;
        const uint32_t word = (uint32_t)program_read(squeeze->program, place, 4);
        const uint32_t index = entry.type == R_ARM_GOT_PREL || entry.type == OFFSET_IN_TABLE
                                   ? squeeze_reference_at(squeeze, place)
                                   : NO_REFERENCE;
        reference_t *distance = index == NO_REFERENCE ? NULL : &squeeze->references.items[index];
        if (!distance)
            continue;
        if (entry.type == OFFSET_IN_TABLE)
            entry.address = table + word;
        else
            entry.address = distance->anchor != place ? distance->anchor + 4 + word
                                                      : search_entry(squeeze, place + word, value);
        const section_t *home = binary_section_at(binary, entry.address);
        if (!home || program_read(squeeze->program, entry.address, 4) != value ||
            entry.address == 0)
            continue;
        distance->target = entry.address;
        distance->leads_to_entry = true;
        entry.section = home->index;
        PUSH(entries, entry);
    }
    for (size_t i = 0; i < entries.count; i++) {
        const relocation_t *entry = &entries.items[i];
        const reader_t reader = {.squeeze = squeeze,
                                 .relocation = entry,
                                 .section = squeeze_section_at(squeeze, entry->address),
                                 .symbol = &squeeze->relocations.symbols.items[entry->symbol]};
        add(&reader, THUMB_FIX_WORD, reader.symbol->value, SQUEEZE_NO_ANCHOR, reader.symbol->value);
    }
    squeeze_sort_references(squeeze);
    free(entries.items);
}
