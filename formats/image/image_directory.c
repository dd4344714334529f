/* Binary searches of the piece table, by the rules of docs/formats.md. */
#include "formats/image/image_directory.h"

static uint32_t token_of(const image_t *image, const image_piece_t *piece)
{
    return piece->unit << image->shape.offset_bits | piece->offset;
}

bool image_locate(const image_t *image, uint32_t address, uint32_t *token)
{
    const image_piece_t *pieces = image->pieces.items;
    size_t at = COUNT_UP_TO(image->pieces, address, address);
    while (at > 0 && pieces[at - 1].address + pieces[at - 1].size_bytes > address)
        at--;
    if (at == image->pieces.count)
        return false;
    const image_piece_t *piece = &pieces[at];
    const bool in_hole = address < piece->address;
    if (in_hole && !(piece->flags & IMAGE_PIECE_AFTER_PADDING))
        return false;
    *token =
        token_of(image, piece) + (in_hole ? 0 : MIN(address - piece->address, piece->body_bytes));
    return true;
}

static int compare_places(const void *a, const void *b, void *pieces)
{
    const image_piece_t *first = (const image_piece_t *)pieces + *(const uint32_t *)a;
    const image_piece_t *second = (const image_piece_t *)pieces + *(const uint32_t *)b;
    if (first->unit != second->unit)
        return COMPARE(first->unit, second->unit);
    if (first->offset != second->offset)
        return COMPARE(first->offset, second->offset);
    return first->body_bytes != second->body_bytes ? COMPARE(first->body_bytes, second->body_bytes)
                                                   : COMPARE(first->address, second->address);
}

uint32_t *image_pieces_by_place(const image_t *image)
{
    uint32_t *order = NEW(uint32_t, image->pieces.count);
    for (uint32_t i = 0; i < image->pieces.count; i++)
        order[i] = i;
    qsort_r(order, image->pieces.count, sizeof *order, compare_places, image->pieces.items);
    return order;
}

uint32_t image_origin(const image_t *image, const uint32_t *by_place, uint32_t token)
{
    uint32_t address = 0;
    for (size_t low = 0, high = image->pieces.count; low < high;) {
        const size_t middle = (low + high) / 2;
        const image_piece_t *piece = &image->pieces.items[by_place[middle]];
        if (token_of(image, piece) > token) {
            high = middle;
        } else {
            address = piece->address + MIN(token - token_of(image, piece), piece->body_bytes);
            low = middle + 1;
        }
    }
    return address;
}
