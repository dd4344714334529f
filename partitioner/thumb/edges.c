/* A direct edge becomes a branch or an exit. A branch inside the unit starts in its shortest form,
 * and takes the next each time that it falls short. An exit sits where it is first needed, and
 * later uses branch back to it. */
#include "formats/image/thumb_gates.h"
#include "partitioner/thumb/writer.h"

static void put_exit(writer_t *writer, const edge_t *edge)
{
    draft_t *draft = writer->draft;
    if (edge->member == NO_MEMBER)
        PUSH(writer->exits, (exit_t){edge->address, here(writer)});
    thumb_put16(writer, THUMB_EXIT_PUSH);
    const uint32_t trampoline = THUMB_UNIT_TRAMPOLINE + (thumb_is_wide(writer->survey) ? 0 : 2);
    bytes_append_le(&draft->code, thumb_long_branch(trampoline - (here(writer) + 4), true), 4);
    PUSH(draft->tokens, (token_use_t){here(writer), edge->address, edge->block, edge->member});
    bytes_append(&draft->code, NULL, draft->shape.token_bytes);
    if (thumb_has_long_exits(writer->survey) && !writer->callers) /* resident code never links */
        thumb_put16(writer, 0);
    writer->runs_on = false;
}

static uint32_t find_exit(const writer_t *writer, const edge_t *edge)
{
    for (size_t i = writer->exits.count; i-- > 0;)
        if (writer->exits.items[i].address == edge->address)
            return writer->exits.items[i].at;
    return NOWHERE;
}

bool thumb_has_exit_to(const writer_t *writer, const edge_t *edge)
{
    return find_exit(writer, edge) != NOWHERE;
}

/* Returns whether one branch can do it, and if so writes it. */
static bool put_direct(writer_t *writer, uint32_t condition, uint32_t reg, const edge_t *edge,
                       uint32_t shortfalls)
{
    const bool may_widen = thumb_is_wide(writer->survey) && condition <= THUMB_ALWAYS;
    if (edge->member != NO_MEMBER) {
        if (shortfalls > 0 && !may_widen)
            return false;
        const branch_t branch = thumb_put_branch(writer, condition, reg, shortfalls > 0);
        PUSH(writer->branches, (inner_branch_t){branch, *edge});
        return true;
    }
    const uint32_t exit = find_exit(writer, edge);
    const bool is_near =
        thumb_branch_reaches(&(branch_t){here(writer), (uint8_t)condition, 0, false}, exit);
    if (exit == NOWHERE || (!is_near && !may_widen))
        return false;
    const branch_t branch = thumb_put_branch(writer, condition, reg, !is_near);
    thumb_aim_branch(writer, &branch, exit);
    return true;
}

static void put_jump(writer_t *writer, const edge_t *edge, uint32_t shortfalls)
{
    const program_t *program = writer->draft->program;
    if (edge->address >= program->text_bytes) {
        thumb_put_push_value(writer, program_absolute(program, edge->address) | 1);
        thumb_put_gate_jump(writer);
    } else if (!put_direct(writer, THUMB_ALWAYS, 0, edge, shortfalls)) {
        put_exit(writer, edge);
    }
}

void thumb_put_transfer(writer_t *writer, uint32_t condition, uint32_t reg, const edge_t *edge)
{
    const uint32_t shortfalls = writer->reaches[edge->index];
    if (condition == THUMB_ALWAYS) {
        put_jump(writer, edge, shortfalls);
    } else if (!put_direct(writer, condition, reg, edge, shortfalls)) {
        const branch_t skip = thumb_put_branch(writer, condition ^ 1, reg, false);
        put_jump(writer, edge, shortfalls > 0 ? shortfalls - 1 : 0);
        thumb_aim_branch(writer, &skip, here(writer));
        writer->runs_on = true;
    }
}
