/* The code for indirect jumps and calls, and the small parts that all of a unit's code is made of.
 */
#ifndef PARTITIONER_X86_INDIRECT_H
#define PARTITIONER_X86_INDIRECT_H

#include "partitioner/isa.h"
#include "partitioner/x86/decode.h"

/* A block's last instruction. */
typedef struct {
    const uint8_t *bytes;
    uint32_t address;
    x86_instruction_t parsed;
} x86_last_t;

/* Appends a call of a gate, or a jump to one. */
void x86_put_gate(draft_t *draft, uint8_t opcode, uint32_t gate);

/* Turns `jmp *X` or `call *X` into `push X`, with the stack pointer `lowered_bytes` further down.
 */
void x86_put_push(draft_t *draft, const x86_last_t *last, uint32_t lowered_bytes);

/* Turns `jmp *X` into a search of the runtime's map, which falls back on a gate. */
void x86_put_lookup(draft_t *draft, const x86_last_t *last, bool is_deep, bool spares_flags);

#endif
