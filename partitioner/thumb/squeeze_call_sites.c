/* An unwinder finds what to do for a call by its return address, in a table of distances from the
 * function's start. Those follow the code like any other: a paged call returns to a stub that is
 * in the call's range, and a paged landing pad leaves an entry stub. */
#include "partitioner/elf/call_sites.h"
#include "partitioner/thumb/squeeze_passes.h"

static bool lies_in(const squeeze_t *squeeze, uint32_t routine, const site_field_t *field)
{
    const routine_t *own = &squeeze->routines.items[routine];
    const uint32_t target = field->target;
    if (field->is_landing_pad)
        return target > own->address && target < own->end &&
               squeeze_has(squeeze, target, MARK_START);
    return target >= field->anchor && target <= own->end && target % 2 == 0;
}

static void add_field(squeeze_t *squeeze, routine_t *routine, const site_field_t *field)
{
    const uint32_t kind =
        field->is_leb128 ? THUMB_FIX_LEB128 + field->size_bytes - 1U : THUMB_FIX_WORD;
    reference_t reference =
        thumb_reference(squeeze, squeeze_section_at(squeeze, field->address), field->address, kind,
                        field->is_landing_pad ? ROLE_POINTER : ROLE_PLACE);
    reference.target = field->target;
    reference.anchor = field->anchor;
    reference.value = field->target - field->anchor;
    reference.is_short = false;
    reference.is_landing_pad = field->is_landing_pad;
    PUSH(squeeze->references, reference);
    const uint32_t offset = squeeze_offset(squeeze, field->target);
    if (field->is_landing_pad) {
        squeeze->survey->marks[offset] |= MARK_LEADER;
        routine->traits |= TRAIT_HAS_LANDING_PADS;
    } else if (field->target == routine->end) {
        squeeze->bytes[offset] |= BYTE_GLUED;
    }
}

/* A linker that folds identical sections may give several functions one table. */
static u32s_t list_tables(const squeeze_t *squeeze, const u32s_t *personalities,
                          site_fields_t *fields)
{
    u32s_t tables = {0};
    for (size_t i = 0; i < squeeze->unwind_entries.count; i++) {
        call_sites_read(squeeze->program->binary, personalities, squeeze->unwind_entries.items[i],
                        fields);
        if (fields->count > 0)
            PUSH(tables, fields->items->address);
    }
    squeeze_sort_addresses(&tables);
    return tables;
}

static bool is_shared(const u32s_t *tables, const site_fields_t *fields)
{
    const size_t after = fields->count ? squeeze_count_up_to(tables, fields->items->address) : 0;
    return after > 1 && tables->items[after - 2] == fields->items->address;
}

static void follow_entry(squeeze_t *squeeze, const u32s_t *personalities, const u32s_t *tables,
                         uint32_t entry, site_fields_t *fields)
{
    const binary_t *binary = squeeze->program->binary;
    const sites_t sites = call_sites_read(binary, personalities, entry, fields);
    const uint32_t start = call_sites_function(binary, entry);
    const uint32_t routine = squeeze_routine_at(squeeze, start);
    if (sites == SITES_NONE || routine >= squeeze->program->functions.count)
        return;
    bool is_plain = sites == SITES_READ && squeeze->routines.items[routine].address == start;
    uint32_t last = start;
    for (size_t i = 0; i < fields->count; i++) {
        is_plain &= lies_in(squeeze, routine, &fields->items[i]);
        last = MAX(last, fields->items[i].target - !fields->items[i].is_landing_pad);
    }
    if (is_shared(tables, fields)) {
        squeeze_hold(squeeze, start, last + 1,
                     "it shares its table of exceptions with another function");
        return;
    }
    for (size_t i = 0; is_plain && i < fields->count; i++)
        add_field(squeeze, &squeeze->routines.items[routine], &fields->items[i]);
    if (!is_plain)
        squeeze_hold(squeeze, start, last + 1, "its table of exceptions cannot be followed");
}

void thumb_follow_call_sites(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    const u32s_t personalities = call_sites_personalities(binary);
    site_fields_t fields = {0};
    const u32s_t tables = list_tables(squeeze, &personalities, &fields);
    for (size_t i = 0; i < squeeze->unwind_entries.count; i++)
        follow_entry(squeeze, &personalities, &tables, squeeze->unwind_entries.items[i], &fields);
    squeeze_sort_references(squeeze);
    free(fields.items);
    free(tables.items);
    free(personalities.items);
}
