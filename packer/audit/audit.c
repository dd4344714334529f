/* The check of bytes. One that stays must be the same, unless it is in a place. One that is gone
 * must have been part of a function that the image has, or a literal, or padding. */
#include "packer/audit/audit.h"

#include <ctype.h>
#include <string.h>

#include "formats/base/le.h"
#include "packer/audit/exceptions.h"
#include "packer/audit/places.h"

/* A function's own data has switch tables and distances, which no relocation describes. */
static bool may_differ(const audit_t *audit, const audited_t *section, uint32_t offset)
{
    const uint32_t address = (uint32_t)section->section->address + offset;
    const uint32_t word = offset - MIN(offset, address % 4);
    uint8_t before[4];
    uint8_t after[4];
    if (facts_has(section, offset,
                  audit->claim->closing_count > 0 ? FACT_BLANK | FACT_PLACE : FACT_BLANK))
        return true;
    if (audit->claim->closing_count == 0)
        return (facts_has(section, offset, FACT_PLACE) && !facts_has(section, offset, FACT_CODE)) ||
               facts_is_redirected(audit->claim, address);
    if (facts_is_redirected(audit->claim, address))
        return true;
    if (facts_has(section, offset, FACT_FUNCTION | FACT_UNSIZED | FACT_LITERAL) &&
        !facts_has(section, offset, FACT_CODE))
        return true;
    return !facts_has(section, offset, FACT_OBJECT) &&
           !(facts_has(section, offset, FACT_FUNCTION)) &&
           facts_read(audit, section, word, before, after) &&
           places_explain_word(audit, address - (offset - word), le_get32(before), le_get32(after));
}

static void check_kept(const audit_t *audit, const audited_t *section, const audit_span_t *span)
{
    const uint32_t first = span->address - section->load_address;
    const uint32_t address = (uint32_t)section->section->address + first;
    const uint8_t *before = section->section->bytes + first;
    const uint8_t *after = facts_loaded(audit, span->new_address, span->size_bytes);
    if (!after)
        facts_fail(audit, address, "its %u bytes are in no segment", span->size_bytes);
    for (uint32_t at = 0; at < span->size_bytes; at++)
        if (before[at] != after[at] && !may_differ(audit, section, first + at))
            facts_fail(audit, address + at, "the byte 0x%02x has become 0x%02x", before[at],
                       after[at]);
}

static bool reads_as_text(const uint8_t *bytes, uint32_t size_bytes)
{
    bool has_letter = false;
    for (uint32_t i = 0; i < size_bytes; i++) {
        if (bytes[i] != 0 && !isprint(bytes[i]) && !isspace(bytes[i]))
            return false;
        has_letter |= bytes[i] != 0;
    }
    return has_letter && bytes[size_bytes - 1] == 0;
}

/* The linker's merged strings have no symbol, so they seem to be more of the code before them. */
static uint32_t check_nameless(const audit_t *audit, const audited_t *section, uint32_t start)
{
    uint32_t end = start + 1;
    while (end < section->section->size_bytes &&
           !facts_has(section, end, FACT_SYMBOL | FACT_FUNCTION | FACT_LITERAL))
        end++;
    const uint8_t *bytes = section->section->bytes;
    bool is_lost =
        facts_has(section, start, FACT_CODE) && reads_as_text(bytes + start, end - start);
    uint32_t lost = start;
    for (uint32_t at = start; at < end && !facts_has(section, start, FACT_CODE) && !is_lost; at++) {
        const audit_span_t *span = facts_span_at(section, at);
        is_lost = span && span->is_hole && !audit->port->is_fill(bytes[at]);
        lost = at;
    }
    for (; is_lost && lost < end; lost++) {
        const audit_span_t *span = facts_span_at(section, lost);
        if (span && span->is_hole && bytes[lost] != 0)
            facts_fail(audit, (uint32_t)section->section->address + lost,
                       "data that belongs to no function is gone");
    }
    return end;
}

static bool is_in_image(const image_t *image, uint32_t address)
{
    const uint32_t offset = address - (uint32_t)image->base;
    size_t after = COUNT_UP_TO(image->pieces, address, offset);
    for (; after > 0 && offset - image->pieces.items[after - 1].address <= UINT8_MAX; after--)
        if (offset - image->pieces.items[after - 1].address <
            image->pieces.items[after - 1].size_bytes)
            return true;
    after = image->remains ? COUNT_UP_TO(image->residents, address, offset) : 0;
    return after > 0 && offset - image->residents.items[after - 1].address <
                            image->residents.items[after - 1].size_bytes;
}

static void check_hole(const audit_t *audit, const audited_t *section, const audit_span_t *span)
{
    const uint32_t first = span->address - section->load_address;
    for (uint32_t at = first; at < first + span->size_bytes;) {
        const uint32_t address = (uint32_t)section->section->address + at;
        const bool is_owned = facts_has(section, at, FACT_FUNCTION | FACT_UNSIZED | FACT_LITERAL);
        if (facts_has(section, at, FACT_OBJECT) && !facts_has(section, at, FACT_LITERAL) &&
            !is_in_image(audit->claim->image, address))
            facts_fail(audit, address, "an object is gone");
        if (facts_has(section, at, FACT_FUNCTION) && facts_has(section, at, FACT_CODE) &&
            at % 2 == 0 && !facts_has(section, at, FACT_LITERAL) &&
            !audit->port->is_fill(
                section->section->bytes[at + 1 < section->section->size_bytes ? at + 1 : at]) &&
            !is_in_image(audit->claim->image, address))
            facts_fail(audit, address, "an instruction is gone, and is in no unit");
        at = is_owned || facts_has(section, at, FACT_OBJECT) ? at + 1
                                                             : check_nameless(audit, section, at);
    }
}

static void check_section(const audit_t *audit, const audited_t *section)
{
    uint32_t covered = 0;
    for (size_t i = 0; i < section->span_count; i++) {
        const audit_span_t *span = &section->spans[i];
        if (span->address != section->load_address + covered ||
            span->size_bytes > section->section->size_bytes - covered)
            break;
        (span->is_hole ? check_hole : check_kept)(audit, section, span);
        covered += span->size_bytes;
    }
    if (covered != section->section->size_bytes)
        facts_fail(audit, (uint32_t)section->section->address + covered,
                   "part of %s is not accounted for", section->section->name);
}

void audit_output(const audit_claim_t *claim, const bytes_t *file)
{
    if (!claim->port)
        return;
    audit_t audit = facts_gather(claim, file);
    places_check(&audit);
    if (claim->closing_count > 0)
        exceptions_check(&audit);
    for (size_t i = 0; i < audit.rising.count; i++)
        check_section(&audit, &audit.sections[audit.rising.items[i]]);
    facts_free(&audit);
}

void audit_claim_free(audit_claim_t *claim)
{
    free(claim->spans.items);
    free(claim->redirected.items);
}
