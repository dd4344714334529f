/* Part of gates.S: the pattern of the unwind entry that unwind.c explains. It is copied to
 * UNWIND_AT, so its distances count from there. */

#define CFA_ADVANCE 0x03
#define CFA_REMEMBER 0x0a
#define CFA_RESTORE 0x0b
#define CFA_DEFINE 0x0c
#define CFA_DEFINE_BY 0x0f
#define CFA_SAVED_AT 0x10
#define CFA_VALUE_OF 0x16

#define OP_LOAD 0x06
#define OP_SHORT 0x0a
#define OP_CONSTANT 0x0e
#define OP_COPY 0x12
#define OP_DROP 0x13
#define OP_MINUS 0x1c
#define OP_PLUS 0x22
#define OP_ADD 0x23
#define OP_SHIFT_RIGHT 0x25
#define OP_BRANCH 0x28
#define OP_DIFFERS 0x2e
#define OP_SKIP 0x2f
#define OP_SMALL 0x30
#define OP_REGISTER 0x70
#define OP_LOAD_BYTES 0x94

#define DWARF_RSP 7
#define DWARF_RIP 16
#define RELATIVE_32 0x1b
#define CONTEXT_REGISTERS 40
#define STORE_BYTES 5

.macro distance_to place
    .long \place - gates - UNWIND_AT - (. - unwind_pattern)
.endm

.macro leap operation, label
    .byte \operation
    .short \label - . - 2
.endm

/* The rules that follow hold from this place on. */
.macro rules_from place
    .byte CFA_ADVANCE
    .short \place - gates - .Lrules_at
    .set .Lrules_at, \place - gates
.endm

/* An operation that gives an address in the context, which is at the stack pointer. */
.macro in_context offset
    .byte OP_REGISTER + DWARF_RSP, (\offset) & 0x7f | 0x80, (\offset) >> 7
.endm

/* For the stores that the gate starts with, when the top of the stack is an offset in the text. */
.macro in_stub_door number, stores, lowered
    rules_from (gates + (\number) * X86_GATE_BYTES)
    .byte CFA_REMEMBER, CFA_DEFINE, DWARF_RSP
    .uleb128 8 + \lowered
    .byte CFA_VALUE_OF, DWARF_RIP, 13, OP_REGISTER + DWARF_RSP, 0, OP_LOAD, OP_CONSTANT
    .quad UNWIND_BASE
    .byte OP_PLUS
    rules_from (gates + (\number) * X86_GATE_BYTES + \stores * STORE_BYTES)
    .byte CFA_RESTORE
.endm

    .section .rodata.unwind, "a"
    .p2align 2
label unwind_pattern
    .long .Lentry - . - 4, 0
    .byte 1
    .string "zPRS" /* S: the next frame's address is exact, and not one to return to */
    .byte 1, 0x78, DWARF_RIP /* factors for code and data, and the column of the address */
    .byte 6, RELATIVE_32
    distance_to unwind_personality
    .byte RELATIVE_32
    .byte CFA_DEFINE, DWARF_RSP, 0
    .org unwind_pattern + UNWIND_ENTRY_AT
.Lentry:
    .long .Lend - . - 4
    .long . - unwind_pattern
    distance_to gates
    .long 0x7fffffff
    .byte 0

    /* An address outside the runtime is one that the personality routine has put there. One inside
     * leads on if it is an injection's stub, and else to the dead end. */
    .byte CFA_VALUE_OF, DWARF_RIP, 3f - 1f
1:  .byte OP_REGISTER + DWARF_RIP, 0, OP_COPY, OP_CONSTANT
    .quad UNWIND_ORIGIN
    .byte OP_MINUS, OP_SMALL + 31, OP_SHIFT_RIGHT
    leap OP_BRANCH, 3f
    .byte OP_COPY, OP_LOAD, OP_CONSTANT
    .quad INJECTION_MARK
    .byte OP_DIFFERS
    leap OP_BRANCH, 2f
    .byte OP_ADD, INJECTION_OFFSET_AT, OP_LOAD_BYTES, 4, OP_CONSTANT
    .quad UNWIND_BASE
    .byte OP_PLUS
    leap OP_SKIP, 3f
2:  .byte OP_DROP, OP_CONSTANT
    .quad UNWIND_ORIGIN
    .byte OP_SHORT
    .short unwind_dead_end - gates
    .byte OP_PLUS
3:
    .set .Lrules_at, 0

    /* A door may be the first to find that the stack is full. */
    rules_from (gates + GATE_DOOR * X86_GATE_BYTES)
    .byte CFA_REMEMBER, CFA_DEFINE, DWARF_RSP, 8
    .byte CFA_VALUE_OF, DWARF_RIP, 5
    .byte OP_REGISTER + DWARF_RSP, 0, OP_LOAD, OP_SMALL + X86_BRANCH_BYTES, OP_MINUS
    rules_from (gates + GATE_DOOR * X86_GATE_BYTES + 3 * STORE_BYTES)
    .byte CFA_RESTORE

    in_stub_door GATE_DOOR_STUB, 3, 0
    in_stub_door GATE_DOOR_QUICK, 2, 0
    in_stub_door GATE_DOOR_PADDED, 2, 0
    in_stub_door GATE_DOOR_DEEP, 3, X86_RED_ZONE_BYTES

    rules_from unwind_dead_end
    .byte CFA_REMEMBER, CFA_VALUE_OF, DWARF_RIP, 1, OP_SMALL
    rules_from .Lbefore_restorer
    .byte CFA_RESTORE
    .byte CFA_REMEMBER, CFA_DEFINE_BY, 4
    in_context (CONTEXT_REGISTERS + 15 * 8)
    .byte OP_LOAD
    .set .Lat, CONTEXT_REGISTERS
    .irp column, 8, 9, 10, 11, 12, 13, 14, 15, 5, 4, 6, 3, 1, 0, 2, DWARF_RSP, DWARF_RIP
    .byte CFA_SAVED_AT, \column, 3
    in_context .Lat
    .set .Lat, .Lat + 8
    .endr
    rules_from signal_restorer
    .byte CFA_RESTORE
    .p2align 2, 0
.Lend:
    .long 0
label unwind_pattern_end
