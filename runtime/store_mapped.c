#include "runtime/store_mapped.h"

#include "formats/base/le.h"
#include "formats/image/codec.h"
#include "runtime/fragrt.h"

static const uint8_t *table(const fragrt_t *rt, uint32_t offset)
{
    return (const uint8_t *)rt->store + offset;
}

/* Finds the first piece that ends after the address; an original comes before its copies. */
bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token)
{
    const fragrt_store_t *store = rt->store;
    const uint8_t *found = NULL;
    for (uint32_t low = 0, high = store->piece_count; low < high;) {
        const uint32_t middle = (low + high) / 2;
        const uint8_t *piece = table(rt, store->pieces + middle * IMAGE_PIECE_BYTES);
        if (le_get32(piece + IMAGE_PIECE_ADDRESS) + piece[IMAGE_PIECE_SIZE] <= address) {
            low = middle + 1;
        } else {
            high = middle;
            found = piece;
        }
    }
    if (!found)
        return false;
    const uint32_t start = le_get32(found + IMAGE_PIECE_ADDRESS);
    if (address < start && !(found[IMAGE_PIECE_FLAGS] & IMAGE_PIECE_AFTER_PADDING))
        return false;
    uint32_t inside = address < start ? 0 : address - start;
    if (inside > found[IMAGE_PIECE_BODY])
        inside = found[IMAGE_PIECE_BODY];
    *token = (le_get32(found + IMAGE_PIECE_UNIT) & 0xffffff) << rt->shape.offset_bits |
             (le_get16(found + IMAGE_PIECE_OFFSET) + inside);
    return true;
}

void fragrt_store_describe(fragrt_t *rt, fragrt_unit_t *unit)
{
    const fragrt_store_t *store = rt->store;
    const uint8_t *row = table(rt, store->units + unit->number * IMAGE_UNIT_BYTES);
    unit->start = le_get32(row + IMAGE_UNIT_START);
    unit->check = le_get32(row + IMAGE_UNIT_CHECK);
    unit->stored_bytes = le_get16(row + IMAGE_UNIT_STORED);
    unit->code_bytes = le_get16(row + IMAGE_UNIT_CODE);
    unit->blueprint = *table(rt, store->blueprints + unit->number);
}

bool fragrt_store_copy(fragrt_t *rt, const fragrt_unit_t *unit, uint8_t *code)
{
    const fragrt_store_t *store = rt->store;
    const uint8_t *stored = table(rt, store->payload + unit->start);
    uint32_t check = image_check_start(unit->number);
    for (uint32_t i = 0; i < unit->stored_bytes; i++)
        check = image_check_byte(check, stored[i]);
    if (check != unit->check)
        return false;
    if (FRAGRT_EXPANDS && codec_is_compressed(unit->stored_bytes, unit->code_bytes)) {
        __builtin_memcpy(code, stored, unit->stored_bytes);
        return fragrt_expand(rt, unit, code);
    }
    __builtin_memcpy(code, stored, unit->code_bytes);
    uint8_t *place = code;
    for (uint32_t i = unit->code_bytes; i < unit->stored_bytes; i++) {
        place += stored[i];
        if (stored[i] != IMAGE_RELOCATION_SKIP)
            fragrt_port_relocate(rt, code, place);
    }
    return true;
}
