/* The encodings in which Thumb code and its data hold an address or a distance, and what a unit of
 * a squeezed firmware expects of the runtime. The second half is also read by the assembler. */
#ifndef FORMATS_IMAGE_THUMB_FIXUPS_H
#define FORMATS_IMAGE_THUMB_FIXUPS_H

/* A name is this plus `unit << SQUEEZE_OFFSET_BITS | offset`. No Cortex-M runs code from there. */
#define THUMB_NAME_BASE 0xe8000000

/* A stub is `push {lr}; bl bank; .short`, or for a return `bl bank; .short`. A bank's thunk serves
 * this many units, and starts with the push that a return's stub lacks. */
#define THUMB_BANK_UNITS 256
#define THUMB_BANK_ENTRY 2

#ifndef __ASSEMBLER__
#include <stdbool.h>
#include <stdint.h>

/* The last three have r0 to r3 pushed below a word that is theirs to use. */
typedef enum {
    THUMB_WAY_JUMP,   /* an address or a name is on top of the stack */
    THUMB_WAY_PUSHED, /* it is in that word */
    THUMB_WAY_ANY,    /* it is in r0 */
    THUMB_WAY_NAMED,  /* a name is in r0 */
    THUMB_WAYS
} thumb_way_t;

/* A distance counts from the pc that the instruction sees. */
typedef enum {
    THUMB_FIX_WORD,
    THUMB_FIX_HALFWORD,
    THUMB_FIX_PREL31,
    THUMB_FIX_LONG_BRANCH,      /* bl, b.w */
    THUMB_FIX_WIDE_CONDITIONAL, /* b<cond>.w */
    THUMB_FIX_LOW_HALF,         /* movw */
    THUMB_FIX_HIGH_HALF,        /* movt */
    THUMB_FIX_BYTE_0,           /* movs or adds; the next three are for the higher bytes */
    THUMB_FIX_STUB = THUMB_FIX_BYTE_0 + 4,
    /* These reach only a little way. */
    THUMB_FIX_BRANCH,
    THUMB_FIX_CONDITIONAL,
    THUMB_FIX_IF_ZERO,
    THUMB_FIX_LOOP_START,    /* wls */
    THUMB_FIX_LOOP_END,      /* le */
    THUMB_FIX_LITERAL,       /* ldr, adr */
    THUMB_FIX_WIDE_LITERAL,  /* ldr.w and its kin */
    THUMB_FIX_WORDS_LITERAL, /* ldrd, vldr */
    THUMB_FIX_WIDE_ADR,
    THUMB_FIX_CASE_BYTE, /* in a switch table, halved */
    THUMB_FIX_CASE_SIGNED_BYTE,
    THUMB_FIX_CASE_HALFWORD,
    THUMB_FIX_CASE_SIGNED_HALFWORD,
    THUMB_FIX_LEB128, /* of one byte; the next two are of two and three */
    THUMB_FIX_KINDS = THUMB_FIX_LEB128 + 3,
    THUMB_FIX_FIRST_SHORT = THUMB_FIX_BRANCH
} thumb_fixup_kind_t;

/* 0 if there is no such kind. */
uint32_t thumb_fixup_bytes(uint32_t kind);
bool thumb_fixup_fits(uint32_t kind, uint32_t value);
void thumb_fixup_apply(uint32_t kind, uint8_t *place, uint32_t value);
#endif

#endif
