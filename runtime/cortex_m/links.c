/* A linked exit is a branch to its target. The room of its token then puts it in two circular
 * lists: of the exits that lead into the target's unit, and of the linked exits of its own. A
 * unit's header has the head of each, so an eviction touches only the links that it ends, and no
 * table is needed.
 *
 * On ARMv6-M a link over 2 KB still passes the gate. None is made past the buffer's first 64K, or
 * in an image whose exits have no spare halfword. */
#include "runtime/cortex_m/port.h"
#include "runtime/firmware/watch.h"

enum { INWARD, OUTWARD, TOKEN_HALFWORDS = THUMB_EXIT_TOKEN / 2 };
enum { TRAMPOLINE_CODE = THUMB_UNIT_TRAMPOLINE + (PORT_V7 ? 0 : 2) };
enum { SHORT_BRANCH = 0xe000, BREAKPOINT = 0xbe };

/* ARMv6-M has only the short branch. An exit that is too far for it still goes to the gate, but its
 * token gives way to the target's offset, made odd, and its lists come a halfword later. The second
 * halfword of the exit's `bl` says where its unit starts. An exit with a debugger's breakpoint
 * stays as it is. */
void port_link(fragrt_t *rt, uint16_t *token, const uint8_t *unit, const uint8_t *code)
{
    uint16_t *exit = token - TOKEN_HALFWORDS;
    const int32_t distance = code - (const uint8_t *)(exit + 2);
    uint16_t *own = token + (int16_t)exit[2];
    if (exit[0] != THUMB_EXIT_PUSH)
        return;
    if (PORT_V7) {
        exit[0] = (uint16_t)(0xf000 + (distance >> 12 & 0x7ff));
        exit[1] = (uint16_t)(0xb800 | (distance >> 1 & 0x7ff));
    } else if ((uint32_t)(distance + THUMB_SHORT_REACH_BYTES) < 2 * THUMB_SHORT_REACH_BYTES) {
        exit[0] = (uint16_t)(SHORT_BRANCH | (distance >> 1 & 0x7ff));
    } else if ((uint32_t)(code - rt->buffer) < setup_of(rt)->far_link_bytes) {
        *token++ = (uint16_t)(code - rt->buffer + 1);
    } else {
        return;
    }
    const int own_outward = OUTWARD - (TRAMPOLINE_CODE - THUMB_UNIT_LISTS) / 2;
    uint16_t *target = (uint16_t *)(unit + THUMB_UNIT_LISTS);
    token[INWARD] = target[INWARD];
    token[OUTWARD] = own[own_outward];
    target[INWARD] = own[own_outward] = (uint16_t)(token - (uint16_t *)rt->buffer);
    port_sync(exit, 4);
}

static const uint8_t *target_of(const uint16_t *exit)
{
    const int32_t halfwords = PORT_V7 ? (int32_t)((uint32_t)exit[0] << 21) >> 10 | (exit[1] & 0x7ff)
                                      : (int32_t)((uint32_t)exit[0] << 21) >> 21;
    return (const uint8_t *)(exit + 2 + halfwords);
}

/* A far link's exit starts a halfword earlier than its node says. */
static void restore(const fragrt_t *rt, uint16_t *exit, const uint8_t *unit)
{
    const bool is_far = !PORT_V7 && exit[0] == THUMB_EXIT_CALL;
    exit -= is_far;
    const bool has_breakpoint = exit[0] >> 8 == BREAKPOINT;
    if (has_breakpoint)
        watch_hook(exit, WATCH_LIFT);
    const uint8_t *target = is_far ? rt->buffer + exit[TOKEN_HALFWORDS] - 1 : target_of(exit);
    const uint32_t token = port_token(rt, ((const uint32_t *)unit)[1], (uint32_t)(target - unit));
    exit[0] = THUMB_EXIT_PUSH;
    exit[1] = THUMB_EXIT_CALL;
    exit[3] = (uint16_t)token;
    exit[4] = (uint16_t)(token >> 16);
    port_sync(exit, 4);
    if (has_breakpoint)
        watch_hook(exit, WATCH_REPLACE);
}

/* Takes `node` out of the circular list that it is in. Node 0's link is at `links`. */
static void cut(uint32_t links, uint32_t node)
{
    uint32_t from = node;
    uint16_t *link;
    do
        from = *(link = (uint16_t *)(links + 2 * from));
    while (from != node);
    *link = *(uint16_t *)(links + 2 * node);
}

void port_unlink(fragrt_t *rt, uint32_t head)
{
    const uint32_t nodes = port_nodes(rt);
    firmware_record_t *unit = port_record(nodes, head);
    for (uint32_t node = head; (node = port_record(nodes, node)->outward) != head;)
        cut(nodes + offsetof(firmware_record_t, inward), node);
    for (uint32_t node; (node = unit->inward) != head;) {
        firmware_record_t *exit = port_record(nodes, node);
        unit->inward = exit->inward;
        cut(nodes + offsetof(firmware_record_t, outward), node);
        restore(rt, &exit->next, (uint8_t *)unit);
    }
}
