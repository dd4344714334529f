#include "runtime/store_mapped.h"

#include "formats/base/le.h"
#include "formats/image/codec.h"
#include "runtime/varint.h"

/* A piece, and the rest of its group. */
typedef struct {
    const uint8_t *next;
    uint32_t left;
    uint32_t address, unit, offset, size_bytes, body_bytes, flags;
} cursor_t;

static const uint8_t *table(const fragrt_t *rt, uint32_t offset)
{
    return (const uint8_t *)rt->store + offset;
}

/* How many of the rows have a key of at most this one. */
static uint32_t count_up_to(const fragrt_store_row_t *rows, uint32_t count, uint32_t key)
{
    uint32_t low = 0;
    while (low < count) {
        const uint32_t middle = (low + count) / 2;
        if (rows[middle].key <= key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static const fragrt_store_row_t *rows_at(const fragrt_t *rt, uint32_t offset)
{
    return (const fragrt_store_row_t *)table(rt, offset);
}

static cursor_t open_group(const fragrt_t *rt, uint32_t group)
{
    const fragrt_store_t *store = rt->store;
    const uint32_t left = store->piece_count - group * STORE_GROUP_PIECES;
    return (cursor_t){.next = table(rt, rows_at(rt, store->groups)[group].place),
                      .left = left < STORE_GROUP_PIECES ? left : STORE_GROUP_PIECES};
}

static inline bool next_piece(cursor_t *piece)
{
    if (piece->left-- == 0)
        return false;
    piece->address += piece->size_bytes;
    piece->offset += piece->size_bytes;
    piece->size_bytes = *piece->next++;
    piece->flags = *piece->next++;
    const uint32_t exit_bytes = piece->flags & STORE_LONG_EXIT;
    piece->body_bytes =
        exit_bytes == STORE_LONG_EXIT ? *piece->next++ : piece->size_bytes - exit_bytes;
    if (piece->flags & STORE_MOVES)
        piece->address += varint_take_difference(&piece->next);
    if (piece->flags & STORE_CHANGES_UNIT) {
        piece->unit += varint_take_difference(&piece->next);
        piece->offset = 0;
    }
    if (!(piece->flags & STORE_ADJOINS))
        piece->offset += varint_take_difference(&piece->next);
    return true;
}

static uint32_t token_of(const fragrt_t *rt, const cursor_t *piece)
{
    return piece->unit << rt->shape.offset_bits | piece->offset;
}

static uint32_t within_body(const cursor_t *piece, uint32_t distance)
{
    return distance < piece->body_bytes ? distance : piece->body_bytes;
}

/* Finds the first piece that ends after the address; an original comes before its copies. */
bool fragrt_store_locate(fragrt_t *rt, uint32_t address, uint32_t *token)
{
    const fragrt_store_t *store = rt->store;
    const uint32_t group_count = (store->piece_count + STORE_GROUP_PIECES - 1) / STORE_GROUP_PIECES;
    const uint32_t group = count_up_to(rows_at(rt, store->groups), group_count, address);
    if (group == group_count)
        return false;
    cursor_t piece = open_group(rt, group);
    while (next_piece(&piece) && piece.address + piece.size_bytes <= address)
        continue;
    const bool in_hole = address < piece.address;
    if (in_hole && !(piece.flags & STORE_AFTER_PADDING))
        return false;
    *token = token_of(rt, &piece) + (in_hole ? 0 : within_body(&piece, address - piece.address));
    return true;
}

/* Of pieces that start at one place, all but the last have no body. */
uint32_t fragrt_store_origin(const fragrt_t *rt, uint32_t token)
{
    const fragrt_store_t *store = rt->store;
    const fragrt_store_row_t *runs = rows_at(rt, store->runs);
    const uint32_t count = count_up_to(runs, store->run_count, token);
    if (count == 0)
        return 0;
    uint64_t best = 0;
    uint32_t address = 0;
    for (cursor_t piece = open_group(rt, runs[count - 1].place); next_piece(&piece);) {
        const uint32_t start = token_of(rt, &piece);
        const uint64_t rank = (uint64_t)start << 8 | piece.body_bytes;
        if (start <= token && rank >= best) {
            best = rank;
            address = piece.address + within_body(&piece, token - start);
        }
    }
    return address;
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
