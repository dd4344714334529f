/* What the x86-64 passes know about each byte of the text. */
#ifndef PARTITIONER_X86_SURVEY_H
#define PARTITIONER_X86_SURVEY_H

#include "partitioner/x86/decode.h"

enum {
    MARK_TEXT = 1 << 0,     /* in a section whose code is to be paged */
    MARK_EXTENT = 1 << 1,   /* inside a function, by its symbol or its unwind entry */
    MARK_FUNCTION = 1 << 2, /* a function starts here */
    MARK_CODE = 1 << 3,     /* part of an instruction */
    MARK_START = 1 << 4,    /* its first byte */
    MARK_LEADER = 1 << 5,   /* a block starts here */
    MARK_TAKEN = 1 << 6,    /* the program may hold this address */
    MARK_READ = 1 << 7,     /* the program reads it as data */
    MARK_ENTRY = 1 << 8,    /* expected to be reached through its address */
    MARK_DOOR = 1 << 9,     /* code outside the buffer may come here */
    MARK_PADDING = 1 << 10,
    MARK_KEPT = 1 << 11,   /* stays in place */
    MARK_CLAIMED = 1 << 12 /* used by a door */
};

/* A case of a switch table of 32-bit distances. */
enum { CASE_MARKS = MARK_LEADER | MARK_ENTRY | MARK_DOOR, CASE_BYTES = 4 };

/* Memory below the stack pointer may be live here. */
enum { BLOCK_RED_ZONE = BLOCK_ISA_FLAG };

/* A direct call leads to its start. */
enum { BLOCK_CALLED = BLOCK_ISA_FLAG << 1 };

/* Nothing needs the flags after its return, indirect jump or indirect call. */
enum { BLOCK_SPARES_FLAGS = BLOCK_ISA_FLAG << 2 };

/* An instruction at `from` computes the address `to`. */
typedef struct {
    uint32_t from;
    uint64_t to;
} reference_t;

typedef struct {
    program_t *program;
    uint32_t size_bytes;
    uint16_t *marks; /* one more than the text has bytes */
    u32s_t pending;  /* addresses to decode from */
    u32s_t indirect_jumps;
    VECTOR(reference_t) references; /* to addresses as in the ELF file */
    VECTOR(reference_t) cases;      /* from a function to a switch case of its own in another */
    VECTOR(resident_t) suspects;    /* places whose whole function must stay */
} survey_t;

/* Its size is 0 if there is none. */
x86_instruction_t survey_instruction(survey_t *survey, uint32_t address);

/* Adds marks to an address, if it is in the text. Returns whether it is. */
bool survey_mark(survey_t *survey, uint64_t address, uint16_t marks);

/* Where a branch, or an operand relative to rip, leads. */
static inline uint64_t survey_target(uint32_t address, const x86_instruction_t *instruction)
{
    return (uint64_t)(address + instruction->size_bytes + instruction->distance);
}

static inline bool survey_branches(const x86_instruction_t *instruction)
{
    return instruction->end == END_JUMP || instruction->end == END_BRANCH ||
           instruction->end == END_CALL;
}

static inline bool survey_goes_on(const x86_instruction_t *instruction)
{
    return instruction->end != END_JUMP && instruction->end != END_JUMP_INDIRECT &&
           instruction->end != END_RETURN && instruction->end != END_STOP;
}

/* Whether code may start at `address`: an instruction's first byte, or the one after its lock. */
bool survey_is_boundary(const survey_t *survey, uint32_t address);

/* Rebuilds the program's list of functions from the marks. */
void survey_list_functions(survey_t *survey);
uint32_t survey_function_end(const survey_t *survey, uint32_t function);

/* Where case `index` leads, or UINT32_MAX if that is no place for code. */
uint32_t survey_case_address(const survey_t *survey, uint64_t table, uint32_t index);

/* Keeps the bytes in place, for a reason that the user will see. */
void survey_keep(survey_t *survey, uint32_t address, uint32_t size_bytes, const char *reason);

/* Keeps bytes that may or may not be code, and opens a door wherever they could lead. */
void survey_keep_unknown(survey_t *survey, uint32_t start, uint32_t end, const char *reason);
void survey_keep_function(survey_t *survey, uint32_t address, const char *reason);

#endif
