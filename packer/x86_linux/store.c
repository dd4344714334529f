#include "packer/x86_linux/store.h"

#include <string.h>

#include "formats/image/image_directory.h"
#include "packer/x86_linux/varint.h"
#include "runtime/store_mapped.h"

typedef VECTOR(fragrt_store_row_t) rows_t;

static void append_piece(bytes_t *out, const image_piece_t *piece, const image_piece_t *before)
{
    const uint32_t exit_bytes =
        MIN((uint32_t)piece->size_bytes - piece->body_bytes, STORE_LONG_EXIT);
    const uint32_t moved = piece->address - (before->address + before->size_bytes);
    const uint32_t unit_change = piece->unit - before->unit;
    const uint32_t shift =
        piece->offset - (unit_change ? 0 : (uint32_t)before->offset + before->size_bytes);
    bytes_append_le(out, piece->size_bytes, 1);
    bytes_append_le(out,
                    exit_bytes |
                        (piece->flags & IMAGE_PIECE_AFTER_PADDING ? STORE_AFTER_PADDING : 0) |
                        (moved ? STORE_MOVES : 0) | (unit_change ? STORE_CHANGES_UNIT : 0) |
                        (shift ? 0 : STORE_ADJOINS),
                    1);
    if (exit_bytes == STORE_LONG_EXIT)
        bytes_append_le(out, piece->body_bytes, 1);
    if (moved)
        varint_append_difference(out, moved);
    if (unit_change)
        varint_append_difference(out, unit_change);
    if (shift)
        varint_append_difference(out, shift);
}

/* Returns their index. */
static rows_t append_groups(bytes_t *out, const image_t *image)
{
    rows_t groups = {0};
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        const bool starts_group = i % STORE_GROUP_PIECES == 0;
        if (starts_group)
            PUSH(groups, (fragrt_store_row_t){.place = (uint32_t)out->count});
        append_piece(out, piece, starts_group ? &(image_piece_t){0} : piece - 1);
        groups.items[groups.count - 1].key = piece->address + piece->size_bytes;
    }
    return groups;
}

static rows_t list_runs(const image_t *image)
{
    rows_t runs = {0};
    uint32_t *order = image_pieces_by_place(image);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[order[i]];
        const uint32_t group = order[i] / STORE_GROUP_PIECES;
        if (runs.count == 0 || runs.items[runs.count - 1].place != group)
            PUSH(runs, (fragrt_store_row_t){piece->unit << image->shape.offset_bits | piece->offset,
                                            group});
    }
    free(order);
    return runs;
}

/* Frees the rows, and returns their offset. */
static uint32_t append_rows(bytes_t *out, rows_t rows)
{
    bytes_align(out, sizeof(uint32_t));
    const size_t start = bytes_append(out, rows.items, rows.count * sizeof *rows.items);
    free(rows.items);
    return (uint32_t)start;
}

bytes_t store_encode(const image_t *image, const uint8_t *blueprints)
{
    bytes_t bytes = {0};
    const rows_t runs = list_runs(image);
    fragrt_store_t store = {.piece_count = (uint32_t)image->pieces.count,
                            .run_count = (uint32_t)runs.count};
    bytes_append(&bytes, NULL, sizeof store);
    store.units = (uint32_t)bytes.count;
    image_encode_units(image, &bytes);
    store.groups = append_rows(&bytes, append_groups(&bytes, image));
    store.runs = append_rows(&bytes, runs);
    store.blueprints = (uint32_t)bytes_append(&bytes, blueprints, image->units.count);
    store.payload = (uint32_t)bytes_append(&bytes, image->payload.items, image->payload.count);
    memcpy(bytes.items, &store, sizeof store);
    return bytes;
}
