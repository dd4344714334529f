/* The gate finds resident code only by its slow path, so a return in resident code first tries the
 * places that resident code calls the function from. */
#include "partitioner/thumb/writer.h"

static void restore_state(writer_t *writer)
{
    thumb_put32(writer, 0xf382, 0x8800); /* msr, from r2 */
    thumb_put16(writer, OP_POP | 7);
}

void thumb_put_resident_return(writer_t *writer, const thumb_instruction_t *in)
{
    enum { MOST_CALLERS = 6, OP_COMPARE_R0_R1 = 0x4288 };
    const program_t *program = writer->draft->program;
    const u32s_t *callers = &writer->callers[block_of(writer, writer->member)->function];
    if (in->kind == THUMB_POP_PC)
        thumb_put_pop(writer, in);
    else
        thumb_put_push_register(writer, in->reg);
    if (callers->count > 0) {
        thumb_put16(writer, OP_PUSH | 7);
        thumb_put32(writer, 0xf3ef, 0x8200); /* mrs, to r2 */
        thumb_put16(writer, OP_LOAD_FROM_STACK | 1 << 8 | 3);
        for (size_t i = 0; i < MIN(callers->count, MOST_CALLERS); i++) {
            const block_t *call = block_of(writer, callers->items[i]);
            const edge_t back = {call->address + call->size_bytes, call->next_block,
                                 call->next_block, 2 * writer->member};
            thumb_put_load(writer, 0, program_absolute(program, back.address) + 1);
            thumb_put16(writer, OP_COMPARE_R0_R1);
            const branch_t other = thumb_put_branch(writer, THUMB_NOT_EQUAL, 0, false);
            restore_state(writer);
            thumb_put16(writer, OP_ADD_TO_SP | 1);
            thumb_put_transfer(writer, THUMB_ALWAYS, 0, &back);
            thumb_aim_branch(writer, &other, here(writer));
        }
        restore_state(writer);
    }
    thumb_put_gate_jump(writer);
}
