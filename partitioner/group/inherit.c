#include "partitioner/group/inherit.h"

static int by_place(const void *a, const void *b)
{
    const image_piece_t *first = a;
    const image_piece_t *second = b;
    return first->unit != second->unit ? COMPARE(first->unit, second->unit)
                                       : COMPARE(first->offset, second->offset);
}

/* Copies are of use only to an original beside them. */
static void end_unit(grouping_t *grouping)
{
    const uint32_t start = grouping_start(grouping, grouping->ends.count);
    bool has_original = false;
    for (size_t i = start; i < grouping->members.count; i++)
        has_original |= !grouping->members.items[i].copy;
    grouping->members.count = has_original ? grouping->members.count : start;
    grouping_end_unit(grouping);
}

static void add_piece(grouping_t *grouping, const program_t *program, const image_piece_t *piece,
                      bool *is_placed)
{
    const bool is_copy = piece->flags & IMAGE_PIECE_COPY;
    for (size_t at = piece->address ? COUNT_UP_TO(program->blocks, address, piece->address - 1) : 0;
         at < program->blocks.count &&
         program->blocks.items[at].address - piece->address < piece->size_bytes;
         at++) {
        if (is_copy || !is_placed[at])
            PUSH(grouping->members, (member_t){(uint32_t)at, is_copy});
        is_placed[at] |= !is_copy;
    }
}

uint32_t inherit_units(grouping_t *grouping, const program_t *program, const image_t *earlier)
{
    const size_t count = earlier->pieces.count;
    image_piece_t *pieces = COPY(earlier->pieces.items, count);
    bool *is_placed = NEW(bool, program->blocks.count);
    grouping_t joined = {0};
    uint32_t most_bytes = 0;
    memory_sort(pieces, count, sizeof *pieces, by_place);
    for (size_t i = 0; i < count; i++) {
        add_piece(&joined, program, &pieces[i], is_placed);
        most_bytes = MAX(most_bytes, earlier->units.items[pieces[i].unit].code_bytes);
        if (i + 1 == count || pieces[i + 1].unit != pieces[i].unit)
            end_unit(&joined);
    }
    for (size_t unit = 0; unit < grouping->ends.count; unit++) {
        for (size_t i = grouping_start(grouping, unit); i < grouping->ends.items[unit]; i++)
            if (!is_placed[grouping->members.items[i].block])
                PUSH(joined.members, grouping->members.items[i]);
        end_unit(&joined);
    }
    grouping_free(grouping);
    *grouping = joined;
    free(pieces);
    free(is_placed);
    return most_bytes;
}
