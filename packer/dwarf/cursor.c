#include "packer/dwarf/cursor.h"

#include "formats/base/le.h"

enum { LEB_BITS = 7, LEB_MORE = 0x80, LEB_MASK = 0x7f, LEB_SIGN = 0x40 };

void cursor_refuse(cursor_t *cursor, const char *problem)
{
    if (!*cursor->problem)
        *cursor->problem = problem;
    cursor->at = cursor->end;
}

void cursor_require(cursor_t *cursor, bool is_sound)
{
    if (!is_sound)
        cursor_refuse(cursor, "is damaged");
}

cursor_t cursor_part(cursor_t *cursor, uint64_t size_bytes)
{
    const bool fits = size_bytes <= cursor->end - cursor->at;
    cursor_require(cursor, fits);
    cursor_t part = *cursor;
    cursor->at += fits ? size_bytes : 0;
    part.end = cursor->at;
    return part;
}

cursor_t cursor_unit(cursor_t *cursor, size_t *offset_bytes)
{
    const uint64_t size_bytes = cursor_fixed(cursor, 4);
    *offset_bytes = size_bytes == UINT32_MAX ? 8 : 4;
    return cursor_part(cursor, *offset_bytes == 8 ? cursor_fixed(cursor, 8) : size_bytes);
}

uint64_t cursor_fixed(cursor_t *cursor, size_t size_bytes)
{
    const cursor_t part = cursor_part(cursor, size_bytes);
    return part.at < part.end ? le_get(part.bytes + part.at, MIN(size_bytes, sizeof(uint64_t))) : 0;
}

static uint64_t take_leb(cursor_t *cursor, bool is_signed)
{
    uint64_t value = 0;
    uint64_t scale = 1;
    uint64_t byte = LEB_MORE;
    for (; byte & LEB_MORE; scale <<= LEB_BITS) {
        byte = cursor_fixed(cursor, 1);
        value += (byte & LEB_MASK) * scale;
    }
    return is_signed && (byte & LEB_SIGN) ? value - scale : value;
}

uint64_t cursor_uleb(cursor_t *cursor)
{
    return take_leb(cursor, false);
}

uint64_t cursor_sleb(cursor_t *cursor)
{
    return take_leb(cursor, true);
}

uint32_t cursor_address(cursor_t *cursor)
{
    return (uint32_t)cursor_fixed(cursor, DWARF_ADDRESS_BYTES);
}

void cursor_skip_string(cursor_t *cursor)
{
    while (cursor_fixed(cursor, 1) != 0)
        continue;
}

void cursor_require_address_bytes(cursor_t *cursor, uint64_t address_bytes)
{
    if (address_bytes != DWARF_ADDRESS_BYTES)
        cursor_refuse(cursor, "has addresses that are not of 32 bits");
}

void leb_append_unsigned(bytes_t *out, uint64_t value)
{
    for (; value > LEB_MASK; value >>= LEB_BITS)
        PUSH(*out, (uint8_t)(value | LEB_MORE));
    PUSH(*out, (uint8_t)value);
}

void leb_append_signed(bytes_t *out, int64_t value)
{
    for (; value < -LEB_SIGN || value >= LEB_SIGN; value >>= LEB_BITS)
        PUSH(*out, (uint8_t)(value | LEB_MORE));
    PUSH(*out, (uint8_t)(value & LEB_MASK));
}

bool leb_put_padded(uint8_t *to, size_t size_bytes, uint64_t value)
{
    if (size_bytes * LEB_BITS < 64 && value >> size_bytes * LEB_BITS)
        return false;
    for (size_t i = 0; i < size_bytes; i++, value >>= LEB_BITS)
        to[i] = (uint8_t)((value & LEB_MASK) | (i + 1 < size_bytes ? LEB_MORE : 0));
    return true;
}

size_t unit_begin(bytes_t *out, size_t offset_bytes)
{
    if (offset_bytes == 8)
        bytes_append_le(out, UINT32_MAX, 4);
    bytes_append(out, NULL, offset_bytes);
    return out->count;
}

void unit_finish(bytes_t *out, size_t start, size_t offset_bytes)
{
    le_put32(out->items + start - offset_bytes, (uint32_t)(out->count - start));
}
