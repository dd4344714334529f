#include "packer/audit/facts.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"

/* Some linkers give a veneer no size. */
enum { VENEER_BYTES = 12 };

enum { MOST_LEAD_BYTES = 64 };

void facts_fail(const audit_t *audit, uint32_t address, const char *format, ...)
{
    const linked_symbol_t *nearest = NULL;
    for (size_t i = 0; i < audit->linked.symbols.count; i++) {
        const linked_symbol_t *symbol = &audit->linked.symbols.items[i];
        const bool is_named = symbol->type == STT_FUNC || symbol->type == STT_OBJECT;
        if (is_named && symbol->section != SHN_UNDEF &&
            (symbol->value & ~audit->code_bit) <= address &&
            (!nearest || symbol->value > nearest->value))
            nearest = symbol;
    }
    char what[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    fail("%s: the packed image fails its check at 0x%x, in or after '%s': %s; nothing was written; "
         "plan it again, and if that does not help, keep that code with --resident",
         audit->claim->binary->path, address, nearest ? nearest->name : "the start", what);
}

static int by_load_address(const void *a, const void *b)
{
    return COMPARE(((const Elf32_Phdr *)a)->p_paddr, ((const Elf32_Phdr *)b)->p_paddr);
}

static void read_segments(audit_t *audit)
{
    Elf32_Ehdr header;
    memcpy(&header, audit->file->items, sizeof header);
    for (size_t i = 0; i < header.e_phnum; i++) {
        Elf32_Phdr segment;
        memcpy(&segment, audit->file->items + header.e_phoff + i * sizeof segment, sizeof segment);
        if (segment.p_type == PT_LOAD && segment.p_filesz > 0)
            PUSH(audit->segments, segment);
    }
    SORT(audit->segments, by_load_address);
    for (size_t i = 0; i < audit->segments.count; i++) {
        const Elf32_Phdr *segment = &audit->segments.items[i];
        if ((uint64_t)segment->p_offset + segment->p_filesz > audit->file->count ||
            (i > 0 && segment->p_paddr - segment[-1].p_paddr < segment[-1].p_filesz))
            facts_fail(audit, segment->p_paddr, "a segment is cut short, or loaded over another");
    }
}

const uint8_t *facts_loaded(const audit_t *audit, uint32_t address, uint32_t size_bytes)
{
    const size_t after = COUNT_UP_TO(audit->segments, p_paddr, address);
    const Elf32_Phdr *segment = after ? &audit->segments.items[after - 1] : NULL;
    if (!segment || (uint64_t)address - segment->p_paddr + size_bytes > segment->p_filesz)
        return NULL;
    return audit->file->items + segment->p_offset + (address - segment->p_paddr);
}

const audited_t *facts_section_at(const audit_t *audit, uint32_t address)
{
    size_t low = 0;
    for (size_t high = audit->rising.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (audit->sections[audit->rising.items[middle]].section->address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    /* A link that overflows may lay a later section over the text. */
    const audited_t *found = NULL;
    for (size_t i = low; i-- > 0 && low - i <= 4;) {
        const audited_t *section = &audit->sections[audit->rising.items[i]];
        if (address - section->section->address < section->section->size_bytes)
            found = section;
    }
    return found;
}

const audit_span_t *facts_span_at(const audited_t *section, uint32_t offset)
{
    const uint32_t address = section->load_address + offset;
    const size_t after = section->span_count
                             ? memory_count_up_to(&section->spans->address, section->span_count,
                                                  sizeof *section->spans, address)
                             : 0;
    const audit_span_t *span = after ? &section->spans[after - 1] : NULL;
    return span && address - span->address < span->size_bytes ? span : NULL;
}

bool facts_read(const audit_t *audit, const audited_t *section, uint32_t offset, uint8_t before[4],
                uint8_t after[4])
{
    const audit_span_t *span = facts_span_at(section, offset);
    memset(before, 0, 4);
    memcpy(before, section->section->bytes + offset, MIN(section->section->size_bytes - offset, 4));
    memcpy(after, before, 4);
    if (!span || span->is_hole)
        return false;
    const uint32_t inside = section->load_address + offset - span->address;
    const uint32_t size_bytes = MIN(span->size_bytes - inside, 4);
    const uint8_t *bytes = facts_loaded(audit, span->new_address + inside, size_bytes);
    if (!bytes)
        facts_fail(audit, (uint32_t)section->section->address + offset, "it is in no segment");
    memcpy(after, bytes, size_bytes);
    return true;
}

bool facts_read_code(const audit_t *audit, const audited_t *section, uint32_t offset,
                     uint8_t before[AUDIT_CODE_BYTES], uint8_t after[AUDIT_CODE_BYTES])
{
    memset(before, 0, AUDIT_CODE_BYTES);
    memset(after, 0, AUDIT_CODE_BYTES);
    if (offset + 4 < section->section->size_bytes)
        facts_read(audit, section, offset + 4, before + 4, after + 4);
    return facts_read(audit, section, offset, before, after);
}

bool facts_runtime_holds(const audit_t *audit, uint32_t word)
{
    const audit_range_t *runtime = &audit->claim->runtime;
    const uint8_t *bytes = facts_loaded(audit, runtime->address, runtime->size_bytes);
    if (!bytes || !audit->port->hooks_by_jumps)
        return bytes && memmem(bytes, runtime->size_bytes, &word, sizeof word);
    for (uint32_t at = 0; at + AUDIT_CODE_BYTES <= runtime->size_bytes; at += 4) {
        const audit_instruction_t in = audit->port->decode(bytes + at, runtime->address + at);
        if (in.is_branch && in.target == word)
            return true;
    }
    return false;
}

const relocation_t *facts_first_half(const audit_t *audit, const relocation_t *second,
                                     uint32_t address)
{
    const relocation_t *all = audit->linked.items.items;
    const uint8_t zeros[4] = {0};
    const bool is_before = address < second->address;
    for (size_t i = (size_t)(second - all);
         i < audit->linked.items.count && all[i].section == second->section &&
         (is_before ? all[i].address >= address : all[i].address <= address);
         i = is_before ? i - 1 : i + 1)
        if (all[i].address == address &&
            audit->port->read_field(all[i].type, zeros).use == AUDIT_FIRST_HALF)
            return &all[i];
    return NULL;
}

void facts_mark(const audited_t *section, uint64_t offset, uint64_t size_bytes, unsigned facts)
{
    for (uint64_t at = offset; at < section->section->size_bytes && at - offset < size_bytes; at++)
        section->facts[at] |= (uint16_t)facts;
}

static void list_sections(audit_t *audit)
{
    const audit_claim_t *claim = audit->claim;
    audit->sections = NEW(audited_t, claim->binary->section_count);
    for (size_t i = 0; i < claim->binary->sections.count; i++) {
        const section_t *section = &claim->binary->sections.items[i];
        audit->sections[section->index] =
            (audited_t){.section = section,
                        .load_address = binary_load_address(claim->binary, section),
                        .facts = NEW(uint16_t, section->size_bytes)};
        PUSH(audit->rising, section->index);
    }
    for (size_t i = 0; i < claim->spans.count; i++) {
        audited_t *section = &audit->sections[claim->spans.items[i].section];
        section->spans = section->spans ? section->spans : &claim->spans.items[i];
        section->span_count++;
    }
}

/* While the symbols are read, these mark where data, a function with no size, and anything named
 * start. */
enum { STARTS_DATA = 1 << 14, STARTS_UNSIZED = 1 << 15, STARTS_NAME = 1 << 13 };

static void note_symbol(const audit_t *audit, const linked_symbol_t *symbol)
{
    const audited_t *home = symbol->section < audit->claim->binary->section_count
                                ? &audit->sections[symbol->section]
                                : NULL;
    if (!home || !home->section || symbol->type == STT_SECTION || symbol->type == STT_TLS)
        return;
    const uint32_t value = symbol->value & ~(symbol->type == STT_FUNC ? audit->code_bit : 0);
    const uint32_t offset = value - (uint32_t)home->section->address;
    unsigned facts = FACT_SYMBOL;
    if (symbol->name[0] == '$')
        facts |= symbol->name[1] == audit->port->mapping_letter ? FACT_MAPPED : STARTS_DATA;
    else if (symbol->type == STT_FUNC)
        facts |= FACT_ENTRY | STARTS_NAME | (symbol->size_bytes ? 0U : STARTS_UNSIZED);
    else if (symbol->type == STT_OBJECT)
        facts |= STARTS_NAME;
    facts_mark(home, offset, 1, facts);
    if (symbol->type == STT_FUNC || symbol->type == STT_OBJECT)
        facts_mark(home, offset, symbol->size_bytes,
                   symbol->type == STT_FUNC ? FACT_FUNCTION : FACT_OBJECT);
    if (symbol->type == STT_OBJECT && strncmp(symbol->name, "fragrt_", strlen("fragrt_")) == 0)
        facts_mark(home, offset, symbol->size_bytes, FACT_BLANK);
    if (symbol->type == STT_FUNC && audit->port->is_veneer(symbol->name))
        facts_mark(home, offset, symbol->size_bytes ? symbol->size_bytes : VENEER_BYTES,
                   FACT_PLACE | FACT_VENEER);
}

/* Code that no function's symbol covers counts as a function with no size. */
static void spread_runs(const audited_t *section, unsigned starts_code)
{
    bool is_code = false;
    bool is_unsized = false;
    for (uint32_t at = 0; at < section->section->size_bytes; at++) {
        uint16_t *facts = &section->facts[at];
        is_code = (*facts & FACT_MAPPED) || ((*facts & starts_code) && !(*facts & STARTS_DATA)) ||
                  (is_code && !(*facts & STARTS_DATA));
        is_unsized =
            (*facts & (STARTS_UNSIZED | FACT_MAPPED)) || (is_unsized && !(*facts & STARTS_NAME));
        is_unsized &= !(*facts & (FACT_FUNCTION | FACT_OBJECT));
        *facts |= (uint16_t)((is_code ? FACT_CODE : 0) | (is_unsized ? FACT_UNSIZED : 0));
    }
}

/* A function's size may count code that lies just before its symbol. */
static void note_overshoot(const audit_t *audit, const linked_symbol_t *symbol)
{
    const uint32_t address = symbol->value & ~audit->code_bit;
    const audited_t *home = symbol->type == STT_FUNC ? facts_section_at(audit, address) : NULL;
    if (!home)
        return;
    const uint32_t offset = address - (uint32_t)home->section->address;
    uint32_t lead_bytes = 0;
    while (!facts_has(home, offset - lead_bytes, FACT_MAPPED))
        if (++lead_bytes > MIN(symbol->size_bytes, MOST_LEAD_BYTES) ||
            !facts_has(home, offset - lead_bytes, FACT_UNSIZED))
            return;
    facts_mark(home, offset + symbol->size_bytes - lead_bytes, lead_bytes, FACT_OVERSHOT);
}

audit_t facts_gather(const audit_claim_t *claim, const bytes_t *file)
{
    audit_t audit = {.claim = claim,
                     .port = claim->port,
                     .file = file,
                     .linked = relocations_read(claim->binary),
                     .code_bit = format_isa_code_bit(claim->image->isa)};
    read_segments(&audit);
    list_sections(&audit);
    for (size_t i = 0; i < audit.linked.symbols.count; i++)
        note_symbol(&audit, &audit.linked.symbols.items[i]);
    for (size_t i = 0; i < audit.rising.count; i++)
        spread_runs(&audit.sections[audit.rising.items[i]],
                    claim->port->may_lack_mapping ? FACT_ENTRY : 0);
    for (size_t i = 0; i < audit.linked.symbols.count; i++)
        note_overshoot(&audit, &audit.linked.symbols.items[i]);
    return audit;
}

void facts_free(audit_t *audit)
{
    for (size_t i = 0; i < audit->rising.count; i++)
        free(audit->sections[audit->rising.items[i]].facts);
    free(audit->sections);
    free(audit->rising.items);
    free(audit->segments.items);
    relocations_free(&audit->linked);
}
