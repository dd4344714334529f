/* An indirect branch leaves its destination on the stack and goes to the jump gate. Nothing lives
 * below the stack pointer on a Cortex-M, so a sequence that needs a register pushes one. All keep
 * every register and the flags as the original instruction would. */
#include "formats/image/thumb_gates.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/writer.h"

enum { OP_SUBTRACT_FROM_SP = 0xb080, OP_POP_WIDE = 0xe8bd };

/* The lowest register that is not in the set. */
static uint32_t spare_register(uint32_t taken)
{
    return (uint32_t)__builtin_ctz(~taken);
}

/* Between these two, `reg` is free, and its value then takes the place of a new word on the stack.
 */
static void borrow(writer_t *writer, uint32_t reg)
{
    thumb_put16(writer, OP_PUSH | 3U << reg);
}

static void push_and_give_back(writer_t *writer, uint32_t reg)
{
    thumb_put16(writer, OP_STORE_ON_STACK | reg << 8 | 1);
    thumb_put16(writer, OP_POP | 1U << reg);
}

void thumb_put_push_value(writer_t *writer, uint32_t value)
{
    borrow(writer, 0);
    thumb_put_load(writer, 0, value);
    push_and_give_back(writer, 0);
}

void thumb_put_push_register(writer_t *writer, uint32_t reg)
{
    if (reg < 8 || reg == THUMB_LR) {
        thumb_put16(writer, OP_PUSH | 1U << MIN(reg, 8));
    } else if (thumb_is_wide(writer->survey)) {
        thumb_put32(writer, 0xf84d, reg << 12 | 0xd04);
    } else {
        borrow(writer, 0);
        thumb_put_high(writer, OP_MOVE, 0, reg);
        push_and_give_back(writer, 0);
    }
}

void thumb_put_gate_jump(writer_t *writer)
{
    const branch_t back = {here(writer), THUMB_ALWAYS, 0, false};
    if (thumb_is_wide(writer->survey)) {
        thumb_put_load(writer, THUMB_PC, gate_at(writer, THUMB_GATE_JUMP));
    } else if (writer->gate_jump != NOWHERE && thumb_branch_reaches(&back, writer->gate_jump)) {
        thumb_put_branch(writer, THUMB_ALWAYS, 0, false);
        thumb_aim_branch(writer, &back, writer->gate_jump);
    } else {
        writer->gate_jump = here(writer);
        thumb_put16(writer, OP_PUSH | 0xf);
        thumb_put_load(writer, 1, gate_at(writer, THUMB_GATE_PUSHED));
        thumb_put16(writer, OP_BX | 1 << 3);
    }
    writer->runs_on = false;
}

/* ldm needs two registers or more. `first` says which way it goes, and whether it writes back. */
static void put_load_many(writer_t *writer, uint32_t first, uint32_t list)
{
    const bool descends = first & 0x100;
    const bool writes_back = first & 0x20;
    if (list & (list - 1))
        thumb_put32(writer, first, list);
    else if (list)
        thumb_put32(writer, (descends || writes_back ? 0xf850 : 0xf8d0) | (first & 15),
                    (uint32_t)__builtin_ctz(list) << 12 |
                        (descends ? (writes_back ? 0xd04 : 0xc04) : (writes_back ? 0xb04 : 0)));
}

void thumb_put_pop(writer_t *writer, const thumb_instruction_t *in)
{
    const uint32_t list = in->size_bytes == 2        ? in->first & 0xffU
                          : in->first == OP_POP_WIDE ? in->second & 0x7fffU
                                                     : 0;
    if (list > 0xff)
        put_load_many(writer, OP_POP_WIDE, list);
    else if (list)
        thumb_put16(writer, OP_POP | list);
}

/* pc's word is the highest. A descending load takes it first, and so moves the base for the rest.
 */
static void put_load_many_pc(writer_t *writer, const thumb_instruction_t *in)
{
    const uint32_t list = in->second & 0x7fffU;
    const uint32_t spare = spare_register(1U << in->base);
    const uint32_t base = in->base;
    const bool descends = in->first & 0x100;
    const bool writes_back = in->first & 0x20;
    borrow(writer, spare);
    if (descends)
        thumb_put32(writer, 0xf850 | base, spare << 12 | 0xd04);
    else
        thumb_put32(writer, 0xf8d0 | base, spare << 12 | 4 * (uint32_t)__builtin_popcount(list));
    push_and_give_back(writer, spare);
    put_load_many(writer, in->first, list);
    if (descends ? !writes_back && !(list >> base & 1) : writes_back)
        thumb_put32(writer, 0xf200 | base, base << 8 | 4);
}

static void put_load_pc(writer_t *writer, const thumb_instruction_t *in)
{
    const program_t *program = writer->draft->program;
    const uint32_t spare = spare_register(1U << in->base);
    const uint32_t operand = in->second & 0xfffU;
    if (in->base == THUMB_PC) {
        thumb_put_push_value(
            writer, (uint32_t)program_read(program, program_absolute(program, in->target), 4));
    } else if (in->base == THUMB_SP && !(in->first & 0x80)) {
        const uint32_t words = (operand & 0xff) / 4;
        thumb_put16(writer, OP_PUSH | 1);
        thumb_put16(writer, OP_LOAD_FROM_STACK | 1);
        thumb_put16(writer, OP_STORE_ON_STACK | words);
        thumb_put16(writer, OP_POP | 1);
        thumb_put16(writer, OP_ADD_TO_SP | (words - 1));
    } else {
        borrow(writer, spare);
        thumb_put32(writer, in->first, spare << 12 | (operand + (in->base == THUMB_SP ? 8 : 0)));
        push_and_give_back(writer, spare);
    }
}

/* Does the gate's own pushing, with r4 in the destination's word. */
static void put_table_branch(writer_t *writer, const thumb_instruction_t *in)
{
    const uint32_t base = in->base == THUMB_PC ? spare_register(1U << in->reg) : in->base;
    thumb_put16(writer, OP_PUSH | 0x1f);
    if (in->base == THUMB_PC)
        thumb_put_load(writer, base,
                       place_of(writer, survey_table_of(writer->survey, in->address)));
    thumb_put32(writer, (in->width == 2 ? 0xf830 : 0xf810) | base, 0x2000 | (in->second & 0x1fU));
    thumb_put_load(writer, 0, program_absolute(writer->draft->program, in->address) + 5);
    thumb_put32(writer, 0xeb00, 0x0242); /* add r2, r0, r2, lsl #1 */
    thumb_put_load(writer, THUMB_PC, gate_at(writer, THUMB_GATE_LOOKUP));
    writer->runs_on = false;
}

/* The helper that this stands for changes the flags too. */
static void put_switch(writer_t *writer, const table_t *table)
{
    const uint32_t load = table->width == 4   ? 0x5808
                          : table->width == 2 ? (table->is_signed ? 0x5e08 : 0x5a08)
                                              : (table->is_signed ? 0x5608 : 0x5c08);
    thumb_put16(writer, OP_PUSH | 7);
    thumb_put_load(writer, 1, place_of(writer, table));
    if (table->width > 1)
        thumb_put16(writer, table->width / 2U << 6); /* lsls r0, r0 */
    thumb_put16(writer, load);                       /* r0 from [r1, r0] */
    if (table->width < 4)
        thumb_put_high(writer, OP_ADD, 0, 0);
    thumb_put_load(writer, 1, program_absolute(writer->draft->program, table->origin) + 1);
    thumb_put_high(writer, OP_ADD, 0, 1);
    thumb_put16(writer, OP_STORE_ON_STACK | 2);
    thumb_put16(writer, OP_POP | 3);
}

static void put_add_to_pc(writer_t *writer, const thumb_instruction_t *in)
{
    const uint32_t spare = spare_register(1U << in->reg);
    borrow(writer, spare);
    thumb_put_load(writer, spare, program_absolute(writer->draft->program, in->address) + 5);
    thumb_put_high(writer, OP_ADD, spare, in->reg);
    push_and_give_back(writer, spare);
}

void thumb_put_indirect(writer_t *writer, const thumb_instruction_t *in)
{
    if (in->kind == THUMB_TABLE) {
        put_table_branch(writer, in);
        return;
    }
    if (in->kind == THUMB_JUMP_REGISTER)
        thumb_put_push_register(writer, in->reg);
    else if (in->kind == THUMB_POP_PC)
        thumb_put_pop(writer, in);
    else if (in->kind == THUMB_LOAD_PC)
        put_load_pc(writer, in);
    else if (in->kind == THUMB_LOAD_MANY_PC)
        put_load_many_pc(writer, in);
    else if (in->kind == THUMB_ADD_TO_PC)
        put_add_to_pc(writer, in);
    else
        put_switch(writer, survey_table_of(writer->survey, in->address));
    thumb_put_gate_jump(writer);
}

/* If it starts a switch, the table is read 4 bytes after the result. */
void thumb_put_read_pc(writer_t *writer, const thumb_instruction_t *in)
{
    const table_t *table = survey_table_of(writer->survey, in->address);
    const uint32_t spare = spare_register(1U << in->reg);
    thumb_put16(writer, OP_PUSH | 1U << spare);
    thumb_put_load(writer, spare,
                   table ? place_of(writer, table) - 4
                         : program_absolute(writer->draft->program, in->address) + 4);
    thumb_put_high(writer, in->first & 0xff00U, in->reg, spare);
    thumb_put16(writer, OP_POP | 1U << spare);
}

/* The real VTOR stays on the runtime's table, and the firmware gets a variable in its place. */
void thumb_put_vtor_access(writer_t *writer, const thumb_instruction_t *in)
{
    enum { OP_COMPARE = 0x4500, OP_COMPARE_LOW = 0x4280 };
    thumb_access_t access = {0};
    thumb_word_access(in, &access);
    const uint32_t used = 1U << access.reg | 1U << access.base;
    const uint32_t base = spare_register(used);
    const uint32_t flags = spare_register(used | 1U << base);
    thumb_put16(writer, OP_PUSH | 1U << base | 1U << flags);
    thumb_put32(writer, 0xf3ef, 0x8000 | flags << 8); /* mrs */
    thumb_put_load(writer, base, THUMB_VTOR - access.offset);
    thumb_put_high(writer, access.base < 8 ? OP_COMPARE_LOW : OP_COMPARE, base, access.base);
    thumb_put_high(writer, OP_MOVE, base, access.base);
    const branch_t other = thumb_put_branch(writer, THUMB_NOT_EQUAL, 0, false);
    thumb_put_relocated_load(writer, base, -access.offset);
    thumb_aim_branch(writer, &other, here(writer));
    thumb_put32(writer, 0xf380 | flags, 0x8800); /* msr */
    if (in->size_bytes == 2)
        thumb_put16(writer, (in->first & 0xffc7U) | base << 3);
    else
        thumb_put32(writer, (in->first & 0xfff0U) | base, in->second);
    thumb_put16(writer, OP_POP | 1U << base | 1U << flags);
    if (access.step > 0xff)
        thumb_put32(writer, 0xf2a0 | access.base,
                    (uint32_t)access.base << 8 | -access.step); /* subw */
    else if (access.step > 0)
        thumb_put32(writer, 0xf200 | access.base,
                    (uint32_t)access.base << 8 | access.step); /* addw */
}
