/* A linked exit is a branch to its target. The room of its token then puts it in two rings: of the
 * exits that lead into the target's unit, and of the linked exits of its own. A unit's header has
 * the head of each, so an eviction touches only the links that it ends, and no table is needed.
 * A node is the number of a halfword in the buffer. */
#include "runtime/cortex_m/port.h"

enum { INWARD, OUTWARD, TOKEN_HALFWORDS = THUMB_EXIT_TOKEN / 2 };
enum { TRAMPOLINE_CODE = THUMB_UNIT_TRAMPOLINE + (PORT_V7 ? 0 : 2) };
enum { SHORT_BRANCH = 0xe000, SHORT_REACH_BYTES = 2048 };

static uint16_t *node_at(uint32_t node)
{
    return (uint16_t *)port_setup.buffer + node;
}

static uint16_t number_of(const void *node)
{
    return (uint16_t)(((uint32_t)node - port_setup.buffer) / 2);
}

void port_start_rings(uint8_t *unit)
{
    uint16_t *head = (uint16_t *)(unit + THUMB_UNIT_RINGS);
    head[INWARD] = head[OUTWARD] = number_of(head);
}

/* Takes a node out of a ring. */
NOINLINE static void leave(const uint16_t *node, uint32_t ring)
{
    uint16_t *before = node_at(node[ring]);
    while (node_at(before[ring]) != node)
        before = node_at(before[ring]);
    before[ring] = node[ring];
}

/* ARMv6-M has only the short branch, so an exit that is too far stays as it is. The second halfword
 * of the exit's `bl` says where its unit starts. */
void port_link(uint16_t *token, const uint8_t *unit, const uint8_t *code)
{
    uint16_t *exit = token - TOKEN_HALFWORDS;
    const int32_t distance = code - (const uint8_t *)(exit + 2);
    if (PORT_V7) {
        exit[0] = (uint16_t)(0xf000 | (distance >> 12 & 0x7ff));
        exit[1] = (uint16_t)(0xb800 | (distance >> 1 & 0x7ff));
    } else if ((uint32_t)(distance + SHORT_REACH_BYTES) < 2 * SHORT_REACH_BYTES) {
        exit[0] = (uint16_t)(SHORT_BRANCH | (distance >> 1 & 0x7ff));
    } else {
        return;
    }
    uint16_t *own = token + (int16_t)exit[2] - (TRAMPOLINE_CODE - THUMB_UNIT_RINGS) / 2;
    uint16_t *target = (uint16_t *)(unit + THUMB_UNIT_RINGS);
    token[INWARD] = target[INWARD];
    token[OUTWARD] = own[OUTWARD];
    target[INWARD] = own[OUTWARD] = number_of(token);
    port_sync(exit, 4);
}

static const uint8_t *target_of(const uint16_t *exit)
{
    const int32_t halfwords = PORT_V7 ? (int32_t)((uint32_t)exit[0] << 21) >> 10 | (exit[1] & 0x7ff)
                                      : (int32_t)((uint32_t)exit[0] << 21) >> 21;
    return (const uint8_t *)(exit + 2 + halfwords);
}

void port_unlink(const uint8_t *unit)
{
    const uint16_t *head = (const uint16_t *)(unit + THUMB_UNIT_RINGS);
    for (const uint16_t *node = head; (node = node_at(node[OUTWARD])) != head;)
        leave(node, INWARD);
    for (uint16_t *node = node_at(head[INWARD]), *next; node != head; node = next) {
        uint16_t *exit = node - TOKEN_HALFWORDS;
        const uint32_t number = (((const uint32_t *)unit)[1] - IMAGE_WIDE_UNIT_KEY) / 2;
        const uint32_t token =
            (number << port_setup.shape.offset_bits) + (uint32_t)(target_of(exit) - unit);
        next = node_at(node[INWARD]);
        leave(node, OUTWARD);
        exit[0] = THUMB_EXIT_PUSH;
        exit[1] = THUMB_EXIT_CALL;
        node[0] = (uint16_t)token;
        node[1] = (uint16_t)(token >> 16);
        port_sync(exit, 4);
    }
}
