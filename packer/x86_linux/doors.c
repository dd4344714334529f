/* The processor expects a library to return to just after the last call, so a call has to lie
 * before the door that it returns to. That pad is the program's own call of the library. Where that
 * does not fit, or the callee may end in a tail call, a paired image has a short one. */
#include "packer/x86_linux/doors.h"

#include <string.h>

enum { MOST_STUBS = 1 << 19 }; /* so that they fit the code segment */

typedef struct {
    const image_t *image;
    const binary_t *binary;
    doors_t doors, pads;
    bool *is_free; /* for each byte of the text: it is paged, and nothing uses it yet */
} placing_t;

/* A door's call has no return, which would upset the prediction of a paired image's returns. */
static bool may_call(const image_t *image)
{
    return image->version < X86_PAIRED_VERSION || image->doors.count > MOST_STUBS;
}

static recipe_door_kind_t kind_of(const image_t *image, const image_door_t *door)
{
    if (door->hop != door->address || (door->kind != X86_DOOR_CALL && door->kind != X86_DOOR_QUICK))
        return RECIPE_DEEP_DOOR;
    if (may_call(image))
        return RECIPE_CALL_DOOR;
    return door->kind == X86_DOOR_QUICK ? RECIPE_QUICK_DOOR : RECIPE_STUB_DOOR;
}

static bool has_room(const placing_t *placing, uint32_t address, uint32_t size_bytes)
{
    return !memchr(placing->is_free + address, false, size_bytes);
}

static void claim(placing_t *placing, uint32_t address, uint32_t size_bytes)
{
    memset(placing->is_free + address, false, size_bytes);
}

static const uint8_t *exit_of(const placing_t *placing, const image_piece_t *piece)
{
    const uint64_t address = placing->image->base + piece->address;
    return binary_bytes_at(placing->binary, address, piece->size_bytes) + piece->body_bytes;
}

static bool calls_directly(const placing_t *placing, const image_piece_t *piece)
{
    return piece->size_bytes - piece->body_bytes == X86_BRANCH_BYTES &&
           *exit_of(placing, piece) == X86_OP_CALL;
}

static bool calls_indirectly(const placing_t *placing, const image_piece_t *piece)
{
    const uint8_t *exit = exit_of(placing, piece);
    for (int at = 0; at + 1 < piece->size_bytes - piece->body_bytes; at++)
        if (exit[at] == 0xff)
            return (exit[at + 1] >> 3 & 7) == 2;
    return false;
}

static bool calls_resident(const placing_t *placing, const image_piece_t *piece)
{
    return (piece->flags & IMAGE_PIECE_BY_ADDRESS) && calls_directly(placing, piece);
}

/* Returns whether there was room, and a need. */
static bool add_pad(placing_t *placing, const image_piece_t *piece)
{
    const uint32_t address = piece->address + piece->body_bytes;
    if (!calls_resident(placing, piece) || !has_room(placing, address, X86_BRANCH_BYTES))
        return false;
    const uint32_t callee = address + X86_BRANCH_BYTES + le_get32(exit_of(placing, piece) + 1);
    if (callee >= placing->image->text_bytes)
        return false;
    claim(placing, address, X86_BRANCH_BYTES);
    PUSH(placing->pads, (recipe_door_t){RECIPE_PAD, address, callee});
    return true;
}

/* Moves the long branch of the door at the piece's start to a hop, to make room at its end. */
static void shorten(placing_t *placing, recipe_door_t *door, const image_piece_t *piece)
{
    const int64_t from = (int64_t)door->address + X86_SHORT_BRANCH_BYTES;
    if (door->address != piece->address || door->operand != door->address)
        return;
    const int64_t last =
        MIN(from + INT8_MAX, (int64_t)placing->image->text_bytes - X86_BRANCH_BYTES);
    for (int64_t at = MAX(from + INT8_MIN, 0); at <= last; at++) {
        /* The bytes after the hop are left for some other pad. */
        if (has_room(placing, (uint32_t)at, X86_BRANCH_BYTES + SHORT_PAD_BYTES)) {
            door->operand = (uint32_t)at;
            claim(placing, door->operand, X86_BRANCH_BYTES);
            memset(placing->is_free + from, true, X86_BRANCH_BYTES - X86_SHORT_BRANCH_BYTES);
            return;
        }
    }
}

static void add_short_pad(placing_t *placing, const image_piece_t *piece)
{
    const uint32_t end = piece->address + piece->size_bytes;
    const size_t count = COUNT_UP_TO(placing->doors, address, end);
    recipe_door_t *door = count ? &placing->doors.items[count - 1] : NULL;
    if (!door || door->address != end || door->kind != RECIPE_QUICK_DOOR ||
        piece->size_bytes < SHORT_PAD_BYTES ||
        !(calls_directly(placing, piece) || calls_indirectly(placing, piece)))
        return;
    const uint32_t pad = end - SHORT_PAD_BYTES;
    if (!has_room(placing, pad, SHORT_PAD_BYTES) && calls_resident(placing, piece) && count > 1)
        shorten(placing, door - 1, piece);
    if (has_room(placing, pad, SHORT_PAD_BYTES)) {
        claim(placing, pad, SHORT_PAD_BYTES);
        door->kind = RECIPE_PADDED_DOOR;
    }
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const recipe_door_t *)a)->address, ((const recipe_door_t *)b)->address);
}

doors_t doors_list(const image_t *image, const binary_t *binary)
{
    placing_t placing = {
        image, binary, {0}, {0}, NEW(bool, (size_t)image->text_bytes + 2 * sizeof(uint64_t))};
    for (size_t i = 0; i < image->pieces.count; i++)
        memset(placing.is_free + image->pieces.items[i].address, true,
               image->pieces.items[i].size_bytes);
    for (size_t i = 0; i < image->doors.count; i++) {
        const image_door_t *door = &image->doors.items[i];
        claim(&placing, door->address, X86_SHORT_BRANCH_BYTES);
        claim(&placing, door->hop, X86_BRANCH_BYTES);
        PUSH(placing.doors, (recipe_door_t){kind_of(image, door), door->address, door->hop});
    }
    for (size_t i = 0; binary->has_interpreter && i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (!(piece->flags & IMAGE_PIECE_COPY) && !add_pad(&placing, piece))
            add_short_pad(&placing, piece);
    }
    for (size_t i = 0; i < placing.pads.count; i++)
        PUSH(placing.doors, placing.pads.items[i]);
    free(placing.pads.items);
    free(placing.is_free);
    SORT(placing.doors, by_address);
    return placing.doors;
}
