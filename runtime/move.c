/* Moves a unit inside the buffer, for the policies that do. A unit's relocations are not kept with
 * it, so each patched place is marked in a bitmap at the end of the policy's table. Marks are few,
 * and a port may have interrupts masked, so bytes of the bitmap that hold none are stepped over. */
#include "runtime/fragrt.h"

static void set_mark(uint8_t *marks, uint32_t at, bool is_marked)
{
    const uint32_t bit = 1U << (at & 7);
    marks[at >> 3] = (uint8_t)(is_marked ? marks[at >> 3] | bit : marks[at >> 3] & ~bit);
}

void fragrt_move_clear_marks(fragrt_t *rt, uint32_t at, uint32_t size_bytes)
{
    uint8_t *marks = rt->policy.marks;
    const uint32_t end = at + size_bytes;
    for (; at < end; at++) {
        if (marks[at >> 3])
            set_mark(marks, at, false);
        else
            at |= 7;
    }
}

void fragrt_move_mark(fragrt_t *rt, const uint8_t *place)
{
    set_mark(rt->policy.marks, (uint32_t)(place - rt->buffer), true);
}

void fragrt_move(fragrt_t *rt, uint32_t from, uint32_t to, uint32_t size_bytes)
{
    uint8_t *marks = rt->policy.marks;
    fragrt_index_remove(rt, from);
    for (uint32_t i = 0; i < size_bytes; i++)
        rt->buffer[to + i] = rt->buffer[from + i];
    for (uint32_t i = 0; i < size_bytes; i++) {
        if (!(marks[(from + i) >> 3] | marks[(to + i) >> 3])) {
            const uint32_t from_bit = (from + i) & 7;
            const uint32_t to_bit = (to + i) & 7;
            i += 7 - (from_bit > to_bit ? from_bit : to_bit);
            continue;
        }
        const bool is_marked = marks[(from + i) >> 3] >> ((from + i) & 7) & 1;
        set_mark(marks, to + i, is_marked);
        if (is_marked)
            fragrt_port_shift(rt->buffer + to + i, to - from);
    }
    fragrt_index_add(rt, to);
    fragrt_port_loaded(rt, rt->buffer + to, size_bytes);
}
