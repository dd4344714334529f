/* Follows a value through registers: backwards through the code just before its use, or forwards
 * along every path and into the functions that are called with it. It is lost in memory. */
#include "partitioner/riscv/passes.h"

enum { MOST_STEPS = 600, MOST_CALLS_DEEP = 3, MOST_LOOKED_BACK = 24, ORI = 6, ANDI = 7 };
enum { ARGUMENTS = 0xff << RISCV_A0, KEPT_BY_CALLS = 0x0ffc031c };

typedef struct {
    uint32_t address, holders, depth;
} place_t;

typedef struct {
    VECTOR(place_t) places; /* each is followed once */
} follower_t;

void riscv_list_instructions(const squeeze_t *squeeze, uint32_t index, u32s_t *code)
{
    const routine_t *routine = &squeeze->routines.items[index];
    code->count = 0;
    for (uint32_t at = routine->address; at < routine->end;) {
        if (index < squeeze->program->functions.count && !squeeze_has(squeeze, at, MARK_START)) {
            at += 2;
            continue;
        }
        PUSH(*code, at);
        at += riscv_decode_at(squeeze, at).size_bytes;
    }
}

static uint32_t address_in(const reference_t *reference)
{
    return reference->value + (reference->anchor == SQUEEZE_NO_ANCHOR ? 0 : reference->anchor);
}

bool riscv_trace_value(const squeeze_t *squeeze, const u32s_t *code, size_t index, uint32_t reg,
                       uint32_t *value)
{
    *value = 0;
    for (size_t i = index; reg != RISCV_ZERO && i-- > 0 && index - i <= MOST_LOOKED_BACK;) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, code->items[i]);
        const reference_t *reference = riscv_reference_at(squeeze, in.address);
        const uint32_t function = riscv_function3(&in);
        uint32_t other = in.immediate;
        if (!(in.writes >> reg & 1))
            continue;
        if (reference && (in.code & 0x707f) == RISCV_ADDI) {
            *value = address_in(reference);
            return true;
        }
        if (reference && (in.code & 0x707f) == RISCV_LW) {
            const reference_t *word = riscv_reference_at(squeeze, address_in(reference));
            *value = word ? word->value : 0;
            return word && word->is_entry;
        }
        if (riscv_opcode(&in) == RISCV_OP_LUI || riscv_opcode(&in) == RISCV_OP_AUIPC) {
            *value = in.immediate + (in.kind == RISCV_AUIPC ? in.address : 0);
            return !reference;
        }
        const bool has_operands = riscv_opcode(&in) == RISCV_OP_IMMEDIATE ||
                                  (riscv_opcode(&in) == RISCV_OP_REGISTERS && in.code >> 25 == 0 &&
                                   riscv_trace_value(squeeze, code, i, in.rs2, &other));
        if (!has_operands || !riscv_trace_value(squeeze, code, i, in.rs1, value))
            return false;
        *value = function == 0 ? *value + other : function == ORI ? *value | other : *value & other;
        return function == 0 || function == ORI || function == ANDI;
    }
    return reg == RISCV_ZERO;
}

bool riscv_trace_operand(const squeeze_t *squeeze, const u32s_t *code, size_t index,
                         uint32_t *value)
{
    const riscv_instruction_t in = riscv_decode_at(squeeze, code->items[index]);
    *value = in.rs1;
    return riscv_function3(&in) >= 4 || riscv_trace_value(squeeze, code, index, in.rs1, value);
}

static void go_to(follower_t *follower, place_t place)
{
    for (size_t i = 0; i < follower->places.count; i++)
        if (follower->places.items[i].address == place.address &&
            !(place.holders & ~follower->places.items[i].holders))
            return;
    if (place.holders && place.depth <= MOST_CALLS_DEEP)
        PUSH(follower->places, place);
}

/* An address stays one when it is added to or aligned, and the distance of two is none. */
static bool hands_on(const riscv_instruction_t *in, uint32_t holders, bool is_address)
{
    enum { ADD = 0, SUBTRACTS = 0x20 };
    const bool is_on_registers = riscv_opcode(in) == RISCV_OP_REGISTERS;
    const uint32_t function = riscv_function3(in);
    if (!(in->reads & holders) || (!is_on_registers && riscv_opcode(in) != RISCV_OP_IMMEDIATE))
        return false;
    if (!is_address)
        return true;
    if (is_on_registers && in->code >> 25 != 0)
        return in->code >> 25 == SUBTRACTS && function == ADD && !(holders >> in->rs2 & 1);
    return function == ADD || function == ORI ||
           (function == ANDI && !is_on_registers && (int32_t)in->immediate < 0);
}

void riscv_follow(const squeeze_t *squeeze, uint32_t address, uint32_t holders,
                  const riscv_search_t *search)
{
    follower_t follower = {0};
    uint32_t steps = 0;
    go_to(&follower, (place_t){address, holders, 0});
    for (size_t i = 0; i < follower.places.count; i++) {
        for (place_t at = follower.places.items[i];
             at.holders && squeeze_has(squeeze, at.address, MARK_START) && steps++ < MOST_STEPS;) {
            const riscv_instruction_t in = riscv_decode_at(squeeze, at.address);
            if (in.reads & at.holders)
                search->visit(search->context, &in, at.holders);
            at.holders = (at.holders & ~in.writes) |
                         (hands_on(&in, at.holders, search->is_address) ? in.writes : 0);
            at.address += in.size_bytes;
            if (in.kind == RISCV_BRANCH || in.kind == RISCV_JUMP)
                go_to(&follower, (place_t){in.target, at.holders, at.depth});
            if (in.kind == RISCV_CALL && in.rd == RISCV_RA)
                go_to(&follower, (place_t){in.target, at.holders & ARGUMENTS, at.depth + 1});
            if (riscv_calls(&in) && in.rd == RISCV_RA)
                at.holders &= KEPT_BY_CALLS;
            if ((in.kind >= RISCV_ILLEGAL && in.kind != RISCV_BRANCH && !riscv_calls(&in)) ||
                squeeze_has(squeeze, at.address, MARK_FUNCTION))
                break;
        }
    }
    free(follower.places.items);
}
