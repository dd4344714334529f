/* An entry of the index is two words: a 31-bit distance to its function, and one to its record
 * unless the record is in the word itself. A record with call sites starts with a 31-bit distance
 * to its personality routine, and then has counted words of unwinding instructions. */
#include "partitioner/elf/call_sites.h"

#include "formats/base/le.h"

enum { CANNOT_UNWIND = 1, SHORT_FORM = 0x80, OMITTED = 0xff, AS_LEB128 = 1, AS_WORDS = 3 };
enum { MOST_LEB128_BYTES = 3 };

typedef struct {
    const section_t *section;
    uint32_t address;
    bool has_failed;
} cursor_t;

static uint32_t word_at(const binary_t *binary, uint32_t address)
{
    const uint8_t *bytes = binary_bytes_at(binary, address, 4);
    return bytes ? le_get32(bytes) : 0;
}

static uint32_t follow_distance(const binary_t *binary, uint32_t address)
{
    return address + ((word_at(binary, address) & 0x7fffffff) ^ 0x40000000) - 0x40000000;
}

uint32_t call_sites_function(const binary_t *binary, uint32_t entry)
{
    return follow_distance(binary, entry) & ~1U;
}

u32s_t call_sites_personalities(const binary_t *binary)
{
    static const char *const names[] = {"__gxx_personality_v0", "__gcc_personality_v0",
                                        "rust_eh_personality"};
    u32s_t addresses = {0};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const symbol_t *symbol = binary_symbol_named(binary, names[i]);
        if (symbol)
            PUSH(addresses, (uint32_t)symbol->address & ~1U);
    }
    return addresses;
}

unwind_index_t call_sites_index(const binary_t *binary, uint32_t section_type)
{
    for (size_t i = 0; i < binary->sections.count; i++)
        if (binary->sections.items[i].type == section_type)
            return (unwind_index_t){(uint32_t)binary->sections.items[i].address,
                                    (uint32_t)binary->sections.items[i].size_bytes};
    const symbol_t *start = binary_symbol_named(binary, "__exidx_start");
    const symbol_t *end = binary_symbol_named(binary, "__exidx_end");
    return start && end && end->address > start->address &&
                   binary_bytes_at(binary, start->address, end->address - start->address)
               ? (unwind_index_t){(uint32_t)start->address,
                                  (uint32_t)(end->address - start->address)}
               : (unwind_index_t){0, 0};
}

uint32_t call_sites_value(const site_field_t *field, const uint8_t *bytes)
{
    uint32_t value = 0;
    for (uint32_t i = 0; field->is_leb128 && i < field->size_bytes; i++)
        value |= (bytes[i] & 0x7fU) << 7 * i;
    return field->is_leb128 ? value : le_get32(bytes);
}

static uint8_t take_byte(cursor_t *cursor)
{
    const uint64_t offset = cursor->address++ - cursor->section->address;
    cursor->has_failed |= offset >= cursor->section->size_bytes;
    return cursor->has_failed ? 0 : cursor->section->bytes[offset];
}

static site_field_t take_field(cursor_t *cursor, bool is_leb128, uint32_t anchor)
{
    site_field_t field = {.address = cursor->address, .anchor = anchor, .is_leb128 = is_leb128};
    uint8_t bytes[4] = {0};
    for (bool goes_on = true; goes_on && field.size_bytes < sizeof bytes;) {
        bytes[field.size_bytes] = take_byte(cursor);
        goes_on = !is_leb128 || bytes[field.size_bytes] > 0x7f;
        field.size_bytes++;
    }
    cursor->has_failed |= is_leb128 && field.size_bytes > MOST_LEB128_BYTES;
    field.target = anchor + call_sites_value(&field, bytes);
    return field;
}

static bool read_table(cursor_t cursor, uint32_t function, site_fields_t *fields)
{
    if (take_byte(&cursor) != OMITTED) /* the landing pads count from somewhere else */
        return false;
    if (take_byte(&cursor) != OMITTED)
        take_field(&cursor, true, 0); /* where the types are */
    const uint8_t encoding = take_byte(&cursor);
    const uint32_t size_bytes = take_field(&cursor, true, 0).target;
    const uint32_t end = cursor.address + size_bytes;
    while (cursor.address < end && !cursor.has_failed) {
        const site_field_t start = take_field(&cursor, encoding == AS_LEB128, function);
        PUSH(*fields, start);
        PUSH(*fields, take_field(&cursor, start.is_leb128, start.target));
        site_field_t pad = take_field(&cursor, start.is_leb128, function);
        pad.is_landing_pad = true;
        if (pad.target != function)
            PUSH(*fields, pad);
        take_field(&cursor, true, 0); /* the action */
    }
    return (encoding == AS_LEB128 || encoding == AS_WORDS) && cursor.address == end &&
           !cursor.has_failed;
}

sites_t call_sites_read(const binary_t *binary, const u32s_t *personalities, uint32_t entry,
                        site_fields_t *fields)
{
    const uint32_t word = word_at(binary, entry + 4);
    const uint32_t record = follow_distance(binary, entry + 4);
    const uint32_t first = word_at(binary, record);
    fields->count = 0;
    if (word == CANNOT_UNWIND || word >> 31 || first >> 24 == SHORT_FORM)
        return SITES_NONE;
    if (first >> 31) /* a standard routine's descriptors, which end with a 0 */
        return word_at(binary, record + 4 + 4 * (first >> 16 & 0xff)) ? SITES_UNKNOWN : SITES_NONE;
    const cursor_t cursor = {binary_section_at(binary, record),
                             record + 8 + 4 * (word_at(binary, record + 4) >> 24), false};
    bool is_known = false;
    for (size_t i = 0; i < personalities->count; i++)
        is_known |= personalities->items[i] == (follow_distance(binary, record) & ~1U);
    if (is_known && cursor.section &&
        read_table(cursor, call_sites_function(binary, entry), fields))
        return SITES_READ;
    fields->count = 0;
    return SITES_UNKNOWN;
}
