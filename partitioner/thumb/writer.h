/* The state of one unit while it is written, and the pieces that it is written with. */
#ifndef PARTITIONER_THUMB_WRITER_H
#define PARTITIONER_THUMB_WRITER_H

#include "partitioner/isa.h"
#include "partitioner/thumb/passes.h"

#define NOWHERE UINT32_MAX

enum {
    OP_PUSH = 0xb400,
    OP_ADD_TO_SP = 0xb000,
    OP_POP = 0xbc00,
    OP_ADD = 0x4400,
    OP_MOVE = 0x4600,
    OP_BX = 0x4700
};
enum { OP_STORE_ON_STACK = 0x9000, OP_LOAD_FROM_STACK = 0x9800 };

/* Where a direct edge leads. `index` tells it from the unit's other edges. */
typedef struct {
    uint32_t address, block, member, index;
} edge_t;

typedef struct {
    uint32_t at;
    uint8_t condition, reg;
    bool is_wide;
} branch_t;

typedef struct {
    branch_t branch;
    edge_t edge;
} inner_branch_t;

typedef struct {
    uint64_t value;
    uint32_t size_bytes, at;
    bool is_relocated;
} literal_t;

typedef struct {
    uint32_t at, literal;
} literal_use_t;

typedef struct {
    uint32_t address, at;
} exit_t;

typedef struct {
    draft_t *draft;
    const survey_t *survey;
    const u32s_t *callers; /* for resident code: the members that call each function; else NULL */
    uint32_t member;       /* being written */
    bool runs_on;          /* past the last instruction written */
    bool has_trampoline;
    uint8_t *reaches; /* for each edge, how often its branch fell short; kept from try to try */
    VECTOR(inner_branch_t) branches;
    VECTOR(exit_t) exits;
    VECTOR(literal_t) pool; /* not written yet */
    VECTOR(literal_use_t) uses;
    uint32_t pool_bytes;
    uint32_t return_load; /* the load that waits for the next record, or NOWHERE */
    uint32_t gate_jump;   /* the last jump to the gate, on ARMv6-M, or NOWHERE */
} writer_t;

static inline uint32_t here(const writer_t *writer)
{
    return (uint32_t)writer->draft->code.count;
}

static inline const block_t *block_of(const writer_t *writer, uint32_t member)
{
    return &writer->draft->program->blocks.items[writer->draft->members[member].block];
}

static inline uint32_t place_of(const writer_t *writer, const table_t *table)
{
    return writer->survey->flash_start + table->moved;
}

/* With the Thumb bit. */
static inline uint32_t gate_at(const writer_t *writer, uint32_t gate)
{
    return (uint32_t)writer->draft->program->gate_address + gate + 1;
}

/* writer.c: instructions, literals, and branches. */
void thumb_put16(writer_t *writer, uint32_t code);
void thumb_put32(writer_t *writer, uint32_t first, uint32_t second);
void thumb_put_padding(writer_t *writer);
void thumb_put_high(writer_t *writer, uint32_t opcode, uint32_t destination, uint32_t source);

/* The literal load that is written next reads this value. */
void thumb_use_literal(writer_t *writer, uint64_t value, uint32_t size_bytes);
void thumb_aim_load(writer_t *writer, uint32_t load, uint32_t data);
void thumb_put_load(writer_t *writer, uint32_t reg, uint32_t value);
/* The same for a value that the packer adds the address of the runtime's vector base to. */
void thumb_put_relocated_load(writer_t *writer, uint32_t reg, uint32_t addend);
void thumb_put_pool(writer_t *writer);

branch_t thumb_put_branch(writer_t *writer, uint32_t condition, uint32_t reg, bool is_wide);
bool thumb_branch_reaches(const branch_t *branch, uint32_t to);
void thumb_aim_branch(writer_t *writer, const branch_t *branch, uint32_t to);
/* b.w, or with `links` bl, to within 4 MB. */
uint32_t thumb_long_branch(uint32_t distance, bool links);

/* edges.c */
void thumb_put_transfer(writer_t *writer, uint32_t condition, uint32_t reg, const edge_t *edge);
bool thumb_has_exit_to(const writer_t *writer, const edge_t *edge);

/* indirect.c: what goes through the jump gate, and instructions that see pc or VTOR. */
void thumb_put_push_value(writer_t *writer, uint32_t value);
void thumb_put_push_register(writer_t *writer, uint32_t reg);
void thumb_put_pop(writer_t *writer, const thumb_instruction_t *in); /* of all but pc */
void thumb_put_gate_jump(writer_t *writer);
void thumb_put_indirect(writer_t *writer, const thumb_instruction_t *in);
void thumb_put_read_pc(writer_t *writer, const thumb_instruction_t *in);
void thumb_put_vtor_access(writer_t *writer, const thumb_instruction_t *in);

/* resident_return.c */
void thumb_put_resident_return(writer_t *writer, const thumb_instruction_t *in);

#endif
