/* Finds the functions that do more with their return address than save it on the stack and return
 * to it, as setjmp does. It is followed in ra, from each function's start and from each load of it,
 * along every path until ra is overwritten. */
#include <string.h>

#include "partitioner/riscv/passes.h"

enum { RA_BIT = 1 << RISCV_RA };

typedef struct {
    squeeze_t *squeeze;
    bool *is_seen;
    u32s_t pending;
} tracer_t;

static void go_on(tracer_t *tracer, uint32_t address)
{
    const uint32_t index = squeeze_offset(tracer->squeeze, address) / 2;
    if (!squeeze_has(tracer->squeeze, address, MARK_START) || tracer->is_seen[index])
        return;
    tracer->is_seen[index] = true;
    PUSH(tracer->pending, address);
}

static void mark_reader(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t routine = squeeze_routine_at(squeeze, address);
    if (routine != NO_ROUTINE)
        squeeze->routines.items[routine].traits |= TRAIT_READS_RETURN;
}

/* What -msave-restore calls in place of a prologue. */
static bool saves_registers(const squeeze_t *squeeze, const riscv_instruction_t *in)
{
    static const char PREFIX[] = "__riscv_save_";
    const uint32_t callee =
        in->kind == RISCV_CALL ? squeeze_routine_at(squeeze, in->target) : NO_ROUTINE;
    return callee != NO_ROUTINE &&
           strncmp(squeeze->routines.items[callee].name, PREFIX, sizeof PREFIX - 1) == 0;
}

static void step(tracer_t *tracer, uint32_t address)
{
    const squeeze_t *squeeze = tracer->squeeze;
    const riscv_instruction_t in = riscv_decode_at(squeeze, address);
    const bool saves = (in.code & 0x707f) == RISCV_SW && in.rs1 == RISCV_SP;
    const bool hands_on = riscv_calls(&in) && in.rd != RISCV_RA && !saves_registers(squeeze, &in);
    if (((in.reads & RA_BIT) && !saves && !riscv_returns(&in)) || hands_on) {
        mark_reader(squeeze, address);
        return;
    }
    if (in.kind == RISCV_JUMP || in.kind == RISCV_BRANCH)
        go_on(tracer, in.target);
    if (!(in.writes & RA_BIT) &&
        (in.kind < RISCV_ILLEGAL || in.kind == RISCV_BRANCH || riscv_calls(&in)))
        go_on(tracer, address + in.size_bytes);
}

/* A callee that is linked through another register must be given a real address too. */
void riscv_find_return_readers(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    tracer_t tracer = {.squeeze = squeeze, .is_seen = NEW(bool, program->text_bytes / 2 + 1)};
    for (uint32_t offset = 0; offset < program->text_bytes; offset += 2) {
        const uint32_t at = program_absolute(program, offset);
        if (!squeeze_has(squeeze, at, MARK_START))
            continue;
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        if (squeeze_has(squeeze, at, MARK_FUNCTION))
            go_on(&tracer, at);
        if ((in.code & 0xfffff) == riscv_code(RISCV_LW, RISCV_RA, RISCV_SP, 0))
            go_on(&tracer, at + in.size_bytes);
        if (in.kind == RISCV_CALL && in.rd != RISCV_RA)
            mark_reader(squeeze, in.target);
    }
    while (tracer.pending.count > 0)
        step(&tracer, tracer.pending.items[--tracer.pending.count]);
    free(tracer.is_seen);
    free(tracer.pending.items);
}
