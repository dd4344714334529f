/* Bodies are copied, and each block's last instruction is rewritten: into nothing if its successor
 * comes next, a branch if that is in the unit, or else a stub that calls a gate. A stub sits where
 * it is first needed and later uses branch back to it. Forward branches start short, and the unit
 * is written again until all reach. A displacement is written as if the unit ran at the image's
 * base.
 *
 * In a paired image, which favours speed, no stub is shared, and those of conditional branches come
 * after all blocks, so that staying in the unit takes no branch. */
#include "partitioner/x86/encode.h"

#include <string.h>

#include "formats/base/le.h"
#include "formats/image/x86_gates.h"
#include "partitioner/x86/indirect.h"
#include "partitioner/x86/survey.h"

enum { ALWAYS = -1, OP_SHORT_BRANCH = 0x70 };
#define NOWHERE UINT32_MAX

/* Where a direct edge leads. */
typedef struct {
    uint32_t address, block, member;
    bool deep;
} edge_t;

typedef struct {
    uint32_t address, at;
    bool deep;
} stub_t;

typedef struct {
    uint32_t end; /* of the branch instruction */
    uint32_t member, offset;
    bool is_long;
} forward_t;

/* A conditional branch whose stub is still to come. */
typedef struct {
    edge_t edge;
    uint32_t end;
} postponed_t;

typedef struct {
    draft_t *draft;
    uint32_t member; /* being written */
    VECTOR(stub_t) stubs;
    VECTOR(postponed_t) postponed;
    VECTOR(forward_t) forwards; /* kept from one try to the next */
    size_t forward_count;
    uint32_t return_stub;
} writer_t;

static uint32_t here(const writer_t *writer)
{
    return (uint32_t)writer->draft->code.count;
}

static void put(writer_t *writer, uint64_t value, size_t width_bytes)
{
    bytes_append_le(&writer->draft->code, value, width_bytes);
}

static const block_t *block_of(const writer_t *writer, uint32_t member)
{
    return &writer->draft->program->blocks.items[writer->draft->members[member].block];
}

static bool is_paired(const writer_t *writer)
{
    return writer->draft->program->favours_speed;
}

static void put_token(writer_t *writer, const edge_t *edge)
{
    PUSH(writer->draft->tokens,
         (token_use_t){here(writer), edge->address, edge->block, edge->member});
    put(writer, 0, writer->draft->shape.token_bytes);
}

/* A no-op has room for five bytes at most. */
static void put_cover(writer_t *writer)
{
    const unsigned record_bytes = writer->draft->shape.record_bytes;
    const uint64_t cover = record_bytes > 5    ? X86_OP_SHORT_JUMP | record_bytes << 8
                           : record_bytes == 5 ? 0x841f0f
                                               : 0x801f0f;
    put(writer, cover, X86_COVER_BYTES(record_bytes));
}

static void put_record(writer_t *writer, uint32_t address, bool chained)
{
    if (is_paired(writer))
        put_cover(writer);
    PUSH(writer->draft->records, (record_use_t){here(writer), address, chained});
    put(writer, 0, writer->draft->shape.record_bytes);
}

static void put_branch(writer_t *writer, int condition, bool is_long, uint32_t to)
{
    if (!is_long)
        put(writer, condition == ALWAYS ? X86_OP_SHORT_JUMP : OP_SHORT_BRANCH + (unsigned)condition,
            1);
    else if (condition == ALWAYS)
        put(writer, X86_OP_JUMP, 1);
    else
        put(writer, 0x800fU + ((unsigned)condition << 8), 2);
    const uint32_t width = is_long ? 4 : 1;
    put(writer, to - (here(writer) + width), width);
}

static bool is_near(const writer_t *writer, uint32_t earlier)
{
    return earlier != NOWHERE && here(writer) + X86_SHORT_BRANCH_BYTES - earlier <= -INT8_MIN;
}

static edge_t edge_to(const writer_t *writer, uint32_t address, uint32_t to)
{
    const block_t *from = block_of(writer, writer->member);
    return (edge_t){address, to, draft_member(writer->draft, from, to),
                    from->flags & BLOCK_RED_ZONE};
}

static uint32_t offset_in_block(const writer_t *writer, const edge_t *edge)
{
    return edge->address - block_of(writer, edge->member)->address;
}

static bool has_record(const writer_t *writer, uint32_t member)
{
    return (block_of(writer, member)->flags & BLOCK_ENTRY) && !writer->draft->members[member].copy;
}

static bool has_drop(const writer_t *writer, uint32_t member)
{
    return is_paired(writer) && (block_of(writer, member)->flags & BLOCK_CALLED);
}

/* Whether running on reaches the edge's end. A bare record or a drop has to be jumped over. */
static bool comes_next(const writer_t *writer, const edge_t *edge)
{
    return edge->member == writer->member + 1 && offset_in_block(writer, edge) == 0 &&
           (is_paired(writer) ? !has_drop(writer, edge->member)
                              : !has_record(writer, edge->member));
}

static uint32_t find_stub(const writer_t *writer, const edge_t *edge)
{
    for (size_t i = writer->stubs.count; i-- > 0;)
        if (writer->stubs.items[i].address == edge->address &&
            writer->stubs.items[i].deep == edge->deep)
            return writer->stubs.items[i].at;
    return NOWHERE;
}

/* `branch_end` is NOWHERE unless the stub is a postponed one. */
static void put_stub(writer_t *writer, const edge_t *edge, uint32_t branch_end)
{
    if (!is_paired(writer))
        PUSH(writer->stubs, (stub_t){edge->address, here(writer), edge->deep});
    if (edge->deep)
        put(writer, X86_STEP_DOWN, X86_STEP_DOWN_BYTES);
    x86_put_gate(writer->draft, X86_OP_CALL, edge->deep ? X86_GATE_JUMP_DEEP : X86_GATE_JUMP);
    const uint32_t token = here(writer);
    put_token(writer, edge);
    if (!is_paired(writer))
        return;
    put(writer, branch_end == NOWHERE ? 0 : token - branch_end, X86_BRANCH_DISTANCE_BYTES);
    while (edge->block == NO_BLOCK && !edge->deep && here(writer) < token + X86_WIDE_TOKEN_BYTES)
        put(writer, 0, 1);
}

/* To the runtime they must all seem to be past the first instruction of the last block's exit. */
static void put_postponed_stubs(writer_t *writer)
{
    if (writer->postponed.count > 0 && block_of(writer, writer->member - 1)->end == END_STOP)
        put(writer, X86_OP_BREAKPOINT, 1);
    for (size_t i = 0; i < writer->postponed.count; i++) {
        const postponed_t *branch = &writer->postponed.items[i];
        le_put32(writer->draft->code.items + branch->end - 4, here(writer) - branch->end);
        put_stub(writer, &branch->edge, branch->end);
    }
}

/* Ends a short branch that was written to skip whatever came after it. */
static void land_here(writer_t *writer, uint32_t branch_end)
{
    writer->draft->code.items[branch_end - 1] = (uint8_t)(here(writer) - branch_end);
}

static void put_forward(writer_t *writer, int condition, const edge_t *edge)
{
    if (writer->forward_count == writer->forwards.count)
        PUSH(writer->forwards, (forward_t){0, edge->member, offset_in_block(writer, edge), false});
    forward_t *forward = &writer->forwards.items[writer->forward_count++];
    put_branch(writer, condition, forward->is_long, 0);
    forward->end = here(writer);
}

static void put_transfer(writer_t *writer, int condition, const edge_t *edge)
{
    if (edge->member != NO_MEMBER && edge->member > writer->member) {
        put_forward(writer, condition, edge);
        return;
    }
    const uint32_t earlier =
        edge->member == NO_MEMBER
            ? find_stub(writer, edge)
            : writer->draft->offsets.items[edge->member] + offset_in_block(writer, edge);
    if (earlier != NOWHERE) {
        put_branch(writer, condition, !is_near(writer, earlier), earlier);
    } else if (condition == ALWAYS) {
        put_stub(writer, edge, NOWHERE);
    } else if (is_paired(writer)) {
        put_branch(writer, condition, true, 0);
        PUSH(writer->postponed, (postponed_t){*edge, here(writer)});
    } else {
        put_branch(writer, condition ^ 1, false, 0);
        const uint32_t branch_end = here(writer);
        put_stub(writer, edge, NOWHERE);
        land_here(writer, branch_end);
    }
}

static void go_to(writer_t *writer, const edge_t *edge)
{
    if (!comes_next(writer, edge))
        put_transfer(writer, ALWAYS, edge);
}

static bool needs_stub(const writer_t *writer, const edge_t *edge)
{
    return edge->member == NO_MEMBER && find_stub(writer, edge) == NOWHERE;
}

/* The side that costs nothing, or that needs a new stub, is reached by running on. */
static void put_conditional(writer_t *writer, const uint8_t *bytes, const x86_instruction_t *branch,
                            const edge_t *taken, const edge_t *fallen)
{
    if (branch->condition >= X86_CONDITION_LOOP) {
        bytes_append(&writer->draft->code, bytes, branch->size_bytes - 1U);
        put(writer, X86_SHORT_BRANCH_BYTES, 1);
        put_branch(writer, ALWAYS, false, 0);
        const uint32_t branch_end = here(writer);
        put_transfer(writer, ALWAYS, taken);
        land_here(writer, branch_end);
        go_to(writer, fallen);
        return;
    }
    const bool swap =
        !comes_next(writer, fallen) && (comes_next(writer, taken) || needs_stub(writer, taken));
    put_transfer(writer, branch->condition ^ swap, swap ? fallen : taken);
    go_to(writer, swap ? taken : fallen);
}

static bool is_quick(const writer_t *writer)
{
    return is_paired(writer) && (block_of(writer, writer->member)->flags & BLOCK_SPARES_FLAGS);
}

static void put_return(writer_t *writer)
{
    if (!is_paired(writer) && is_near(writer, writer->return_stub)) {
        put_branch(writer, ALWAYS, false, writer->return_stub);
        return;
    }
    writer->return_stub = here(writer);
    x86_put_gate(writer->draft, X86_OP_JUMP,
                 is_quick(writer)    ? X86_GATE_RETURN_QUICK
                 : is_paired(writer) ? X86_GATE_RETURN_PAIRED
                                     : X86_GATE_RETURN);
}

/* A jump relative to rip is mostly to a library, which no lookup finds. */
static void put_indirect_jump(writer_t *writer, const x86_last_t *last, bool is_deep)
{
    if (is_paired(writer) && !last->parsed.rip_at) {
        x86_put_lookup(writer->draft, last, is_deep, is_quick(writer));
    } else if (is_deep) {
        put(writer, X86_STEP_DOWN, X86_STEP_DOWN_BYTES);
        x86_put_push(writer->draft, last, X86_RED_ZONE_BYTES);
        x86_put_gate(writer->draft, X86_OP_JUMP, X86_GATE_RETURN_DEEP);
    } else {
        x86_put_push(writer->draft, last, 0);
        if (is_paired(writer))
            x86_put_gate(writer->draft, X86_OP_JUMP, X86_GATE_RETURN);
        else
            put_return(writer);
    }
}

static void put_call(writer_t *writer, const edge_t *edge)
{
    if (is_paired(writer)) {
        put(writer, X86_PUSH_TOKEN, 2);
        put_token(writer, edge);
        put(writer, 0, sizeof(uint32_t) - MIN(writer->draft->shape.token_bytes, sizeof(uint32_t)));
        x86_put_gate(writer->draft, X86_OP_CALL, X86_GATE_CALL_PAIRED);
    } else {
        x86_put_gate(writer->draft, X86_OP_CALL, X86_GATE_CALL);
        put_token(writer, edge);
    }
}

/* A call's operand is also the record of its return address, if that comes next. */
static bool shares_record_with_next(const writer_t *writer, uint32_t member)
{
    const block_t *block = block_of(writer, member);
    return block_calls(block) && member + 1 < writer->draft->member_count &&
           writer->draft->members[member + 1].block == block->next_block &&
           has_record(writer, member + 1) && !has_drop(writer, member + 1);
}

static void put_end(writer_t *writer, const block_t *block)
{
    const uint32_t address = block->address + block->body_bytes;
    const uint32_t next = block->address + block->size_bytes;
    const uint8_t *bytes = writer->draft->program->text + address;
    const edge_t taken = edge_to(writer, block->target, block->target_block);
    const edge_t fallen = edge_to(writer, next, block->next_block);
    if (block->end == END_FALL || block->end == END_JUMP) {
        go_to(writer, block->end == END_FALL ? &fallen : &taken);
    } else if (block->end == END_RETURN) {
        put_return(writer);
    } else if (block->end == END_CALL) {
        put_call(writer, &taken);
    } else if (block->end != END_STOP) {
        const x86_last_t last = {bytes, address, x86_parse(bytes, next - address)};
        if (block->end == END_BRANCH) {
            put_conditional(writer, bytes, &last.parsed, &taken, &fallen);
        } else if (block->end == END_CALL_INDIRECT) {
            x86_put_push(writer->draft, &last, 0);
            x86_put_gate(writer->draft, X86_OP_CALL,
                         is_quick(writer) ? X86_GATE_CALL_QUICK : X86_GATE_CALL_INDIRECT);
        } else {
            put_indirect_jump(writer, &last, block->flags & BLOCK_RED_ZONE);
        }
    }
    if (block_calls(block))
        put_record(writer, next, shares_record_with_next(writer, writer->member));
}

static void put_member(writer_t *writer)
{
    draft_t *draft = writer->draft;
    const uint32_t member = writer->member;
    const block_t *block = block_of(writer, member);
    if (has_drop(writer, member))
        put(writer, X86_DROP, X86_DROP_BYTES);
    if (has_record(writer, member) && (member == 0 || !shares_record_with_next(writer, member - 1)))
        put_record(writer, block->address, true);
    const uint32_t start = here(writer);
    PUSH(draft->offsets, start);
    bytes_append(&draft->code, draft->program->text + block->address, block->body_bytes);
    for (uint32_t i = 0; i < block->patch_count; i++) {
        const uint32_t at = start + draft->program->patches.items[block->first_patch + i];
        le_put32(draft->code.items + at, le_get32(draft->code.items + at) + block->address - start);
        PUSH(draft->relocations, at);
    }
    put_end(writer, block);
}

/* Returns whether every forward branch reached. Those that did not will be long next time. */
static bool resolve_forwards(writer_t *writer)
{
    bool all_reach = true;
    for (size_t i = 0; i < writer->forwards.count; i++) {
        forward_t *forward = &writer->forwards.items[i];
        const uint32_t distance =
            writer->draft->offsets.items[forward->member] + forward->offset - forward->end;
        const size_t width = forward->is_long ? 4 : 1;
        le_put(writer->draft->code.items + forward->end - width, distance, width);
        if (!forward->is_long && distance > INT8_MAX) {
            forward->is_long = true;
            all_reach = false;
        }
    }
    return all_reach;
}

void x86_encode(draft_t *draft)
{
    writer_t writer = {.draft = draft};
    do {
        draft->code.count = draft->offsets.count = draft->relocations.count = 0;
        draft->tokens.count = draft->records.count = 0;
        writer.stubs.count = writer.postponed.count = writer.forward_count = 0;
        writer.return_stub = NOWHERE;
        put(&writer, 0, draft->shape.record_bytes);
        for (writer.member = 0; writer.member < draft->member_count; writer.member++)
            put_member(&writer);
        put_postponed_stubs(&writer);
    } while (!resolve_forwards(&writer));
    free(writer.stubs.items);
    free(writer.postponed.items);
    free(writer.forwards.items);
}

uint32_t x86_block_bytes(const block_t *block, const image_shape_t *shape)
{
    const uint32_t bytes =
        block->body_bytes + (block->flags & BLOCK_ENTRY ? shape->record_bytes : 0U);
    const uint32_t last_bytes = (uint32_t)(block->size_bytes - block->body_bytes);
    switch (block->end) {
    case END_JUMP:
        return bytes + X86_SHORT_BRANCH_BYTES;
    case END_BRANCH:
        return bytes + X86_SHORT_BRANCH_BYTES + 1;
    case END_CALL:
        return bytes + X86_BRANCH_BYTES + shape->token_bytes;
    case END_CALL_INDIRECT:
    case END_JUMP_INDIRECT:
        return bytes + last_bytes + X86_BRANCH_BYTES;
    case END_RETURN:
        return bytes + X86_BRANCH_BYTES;
    default:
        return bytes;
    }
}

uint32_t x86_exit_bytes(const block_t *block, const image_shape_t *shape)
{
    return X86_BRANCH_BYTES + (uint32_t)shape->token_bytes +
           (block->flags & BLOCK_RED_ZONE ? X86_STEP_DOWN_BYTES : 0);
}
