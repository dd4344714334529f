/* The recipe of the program's text, which is mostly breakpoint bytes, and so is left out of the
 * file where it can be. The packer writes the recipe, and text.c follows it as the program starts.
 *
 * It is two lists, each by rising address and closed by RECIPE_END. A step starts with the varint
 * `distance << RECIPE_KIND_BITS | kind`. The first list has the bytes that are not paged, and its
 * distances count from the end of the step before. The second has the doors and pads, and its
 * distances count from the address of the step before. */
#ifndef RUNTIME_X86_LINUX_RECIPE_H
#define RUNTIME_X86_LINUX_RECIPE_H

#include <stdbool.h>

#include "formats/base/le.h"
#include "runtime/x86_linux/gates.h"

enum { RECIPE_KIND_BITS = 3, RECIPE_REMEMBERED_BYTES = 32, RECIPE_END = 0 };

enum {
    RECIPE_BYTES = 1, /* a varint size, and the bytes */
    RECIPE_SAME_BYTES /* a size below RECIPE_REMEMBERED_BYTES: the last bytes of that size again */
};

typedef enum {
    RECIPE_CALL_DOOR = 1,
    RECIPE_STUB_DOOR, /* these four are in the order of their gates */
    RECIPE_QUICK_DOOR,
    RECIPE_PADDED_DOOR, /* with a short pad before it */
    RECIPE_DEEP_DOOR,
    RECIPE_HOP, /* the difference from the address to the hop of its door, which is the next step */
    RECIPE_PAD  /* a varint: the address that it calls */
} recipe_door_kind_t;

typedef struct {
    uint32_t kind; /* a recipe_door_kind_t */
    uint32_t address;
    uint32_t operand; /* where the long branch lies; for a pad, where it leads */
} recipe_door_t;

/* The places of the text and of the next stub are distances from the first gate. */
typedef struct {
    uint64_t base, stub_place;
    uint8_t *stub;
} recipe_writer_t;

static inline uint32_t recipe_stub_bytes(uint32_t kind)
{
    if (kind == RECIPE_CALL_DOOR || kind == RECIPE_PAD)
        return 0;
    return 2 * X86_BRANCH_BYTES + (kind == RECIPE_DEEP_DOOR ? X86_STEP_DOWN_BYTES : 0);
}

static inline void recipe_put_branch(uint8_t *at, uint64_t place, uint8_t opcode, uint64_t target)
{
    at[0] = opcode;
    le_put32(at + 1, (uint32_t)(target - (place + X86_BRANCH_BYTES)));
}

/* lea -128(%rsp), %rsp, if it is deep; push $address; jmp gate */
static inline void recipe_put_stub(recipe_writer_t *writer, const recipe_door_t *door)
{
    const bool is_deep = door->kind == RECIPE_DEEP_DOOR;
    const uint64_t gate = GATE_DOOR_STUB + (uint64_t)(door->kind - RECIPE_STUB_DOOR);
    const uint32_t size_bytes = recipe_stub_bytes(door->kind);
    uint8_t *jump = writer->stub + size_bytes - X86_BRANCH_BYTES;
    if (is_deep)
        le_put(writer->stub, X86_STEP_DOWN, X86_STEP_DOWN_BYTES);
    jump[-X86_BRANCH_BYTES] = X86_OP_PUSH;
    le_put32(jump - sizeof door->address, door->address);
    writer->stub += size_bytes;
    writer->stub_place += size_bytes;
    recipe_put_branch(jump, writer->stub_place - X86_BRANCH_BYTES, X86_OP_JUMP,
                      gate * X86_GATE_BYTES);
}

/* `at` is where the door's address lies now, and `hop` where its long branch does. */
static inline void recipe_put_door(recipe_writer_t *writer, const recipe_door_t *door, uint8_t *at,
                                   uint8_t *hop)
{
    const uint64_t place = writer->base + door->address;
    if (door->kind == RECIPE_PAD) {
        recipe_put_branch(at, place, X86_OP_CALL, writer->base + door->operand);
    } else if (door->kind == RECIPE_CALL_DOOR) {
        recipe_put_branch(at, place, X86_OP_CALL, (uint64_t)GATE_DOOR * X86_GATE_BYTES);
    } else {
        recipe_put_branch(hop, writer->base + door->operand, X86_OP_JUMP, writer->stub_place);
        recipe_put_stub(writer, door);
    }
    if (door->kind == RECIPE_PADDED_DOOR)
        le_put(at - SHORT_PAD_BYTES, SHORT_PAD, SHORT_PAD_BYTES);
    if (door->kind != RECIPE_PAD && door->operand != door->address) {
        at[0] = X86_OP_SHORT_JUMP;
        at[1] = (uint8_t)(door->operand - (door->address + X86_SHORT_BRANCH_BYTES));
    }
}

#endif
