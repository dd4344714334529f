/* The check of the tables that tell an unwinder what to do for each call. They have no relocations.
 */
#include "packer/audit/exceptions.h"

#include "packer/audit/places.h"
#include "partitioner/elf/call_sites.h"

/* The end of a range and a landing pad must each be as far from where they count as they now are.
 */
static void check_site_field(const audit_t *audit, const site_field_t *field)
{
    const audited_t *section = facts_section_at(audit, field->address);
    const uint32_t offset = section ? field->address - (uint32_t)section->section->address : 0;
    uint8_t before[4];
    uint8_t after[4];
    if (!section || !facts_read(audit, section, offset, before, after))
        facts_fail(audit, field->anchor, "its table of exceptions is gone");
    facts_mark(section, offset, field->size_bytes, FACT_PLACE);
    const move_t anchor = places_move_of(audit, field->anchor);
    const move_t target = places_move_of(audit, field->target);
    const uint32_t value = call_sites_value(field, after);
    const move_t before_end = places_move_of(audit, field->target - 1);
    const uint32_t least = field->is_landing_pad || before_end.is_hole
                               ? target.low
                               : MIN(target.low, before_end.low + 1);
    if (anchor.low + value > target.high || anchor.high + value < least ||
        (field->is_landing_pad && (target.is_hole || value == 0)))
        facts_fail(audit, field->anchor,
                   "its table of exceptions no longer leads to what was at 0x%x", field->target);
}

static void check_index(const audit_t *audit, const u32s_t *personalities, unwind_index_t index)
{
    site_fields_t fields = {0};
    for (uint32_t at = 0; personalities->count > 0 && at + 8 <= index.size_bytes; at += 8) {
        call_sites_read(audit->claim->binary, personalities, index.address + at, &fields);
        for (size_t i = 0; i < fields.count; i++)
            check_site_field(audit, &fields.items[i]);
    }
    free(fields.items);
}

/* A script that does not gather the index leaves it in many sections. */
void exceptions_check(const audit_t *audit)
{
    const binary_t *binary = audit->claim->binary;
    const unwind_index_t first = call_sites_index(binary, audit->port->unwind_index_type);
    const u32s_t personalities = call_sites_personalities(binary);
    check_index(audit, &personalities, first);
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (section->type == audit->port->unwind_index_type && section->address != first.address)
            check_index(
                audit, &personalities,
                (unwind_index_t){(uint32_t)section->address, (uint32_t)section->size_bytes});
    }
    free(personalities.items);
}
