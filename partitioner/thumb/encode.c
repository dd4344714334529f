/* Bodies are copied, with their literal loads aimed at the unit's own pools. Each block's last
 * instruction is rewritten: into nothing if its successor comes next, a branch if that is in the
 * unit, or else an exit. A call loads lr with its original return address, and is then a jump. A
 * unit needs no relocation, so it runs as it is at any multiple of 4. */
#include "partitioner/thumb/encode.h"

#include <string.h>

#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"
#include "partitioner/thumb/writer.h"

/* A literal load reaches 1,020 bytes. The rest is for the next block and its literals. */
enum { POOL_PATIENCE_BYTES = 800 };
enum { RECORD_KEY = 4, OP_LDRD_LITERAL = 0xe95f };

static edge_t edge_to(const writer_t *writer, uint32_t address, uint32_t to, uint32_t which)
{
    return (edge_t){address, to, draft_member(writer->draft, block_of(writer, writer->member), to),
                    2 * writer->member + which};
}

static bool has_record(const writer_t *writer, uint32_t member)
{
    return (block_of(writer, member)->flags & BLOCK_ENTRY) && !writer->draft->members[member].copy;
}

/* Whether running on reaches the edge's end. A record in between has to be jumped over. */
static bool comes_next(const writer_t *writer, const edge_t *edge)
{
    return edge->member == writer->member + 1 &&
           edge->address == block_of(writer, edge->member)->address &&
           !has_record(writer, edge->member);
}

static void go_to(writer_t *writer, const edge_t *edge)
{
    if (!comes_next(writer, edge))
        thumb_put_transfer(writer, THUMB_ALWAYS, 0, edge);
}

static void put_original(writer_t *writer, const thumb_instruction_t *in)
{
    thumb_put16(writer, in->first);
    if (in->size_bytes == 4)
        thumb_put16(writer, in->second);
}

/* A literal load of the size of `in`. */
static void put_load_for(writer_t *writer, const thumb_instruction_t *in, uint32_t reg,
                         uint32_t value)
{
    thumb_use_literal(writer, value, 4);
    if (in->size_bytes == 2)
        thumb_put16(writer, 0x4800 | reg << 8);
    else
        thumb_put32(writer, 0xf8df, reg << 12);
}

static void put_adr(writer_t *writer, const thumb_instruction_t *in)
{
    const table_t *table = survey_table_of(writer->survey, in->address);
    put_load_for(writer, in, in->reg,
                 table ? place_of(writer, table)
                       : program_absolute(writer->draft->program, in->target));
}

/* The adr loads its own register's word of the constant, and the ldrd after it the other. */
static void put_fused(writer_t *writer, const thumb_instruction_t *in)
{
    const program_t *program = writer->draft->program;
    const bool is_adr = in->kind == THUMB_ADR;
    const uint32_t before = survey_has(writer->survey, in->address - 2, MARK_START) ? 2 : 4;
    const thumb_instruction_t adr = is_adr ? *in : thumb_decode(program, in->address - before);
    const uint32_t registers = thumb_decode(program, adr.address + adr.size_bytes).second;
    const bool is_low_word = (registers >> 12 == adr.reg) == is_adr;
    const uint32_t word = program_absolute(program, adr.target) + (is_low_word ? 0 : 4);
    put_load_for(writer, in, is_low_word ? registers >> 12 : registers >> 8 & 15,
                 (uint32_t)program_read(program, word, 4));
}

/* A processor may fault on an ldrd from a literal unless the instruction is at a multiple of 4. */
static void align_for_ldrd(writer_t *writer, const block_t *block)
{
    if (!thumb_is_wide(writer->survey))
        return;
    for (uint32_t at = 0; at < block->body_bytes; at += 2) {
        const uint32_t address = block->address + at;
        if ((le_get16(writer->draft->program->text + address) & 0xff7f) == OP_LDRD_LITERAL &&
            survey_has(writer->survey, address, MARK_START)) {
            if ((here(writer) + at) % 4 != 0)
                thumb_put16(writer, THUMB_NOP);
            return;
        }
    }
}

/* If an IT block's last instruction ends the block, it leaves the IT block, and its condition is
 * returned. */
static uint32_t put_body(writer_t *writer, const block_t *block)
{
    const program_t *program = writer->draft->program;
    const uint32_t end = block->address + block->body_bytes;
    uint32_t it_at = NOWHERE;
    for (uint32_t at = block->address; at < end;) {
        const thumb_instruction_t in = thumb_decode(program, at);
        it_at = in.kind == THUMB_IT ? here(writer) : it_at;
        if (in.kind == THUMB_LITERAL)
            thumb_use_literal(writer,
                              program_read(program, program_absolute(program, in.target), in.width),
                              in.width);
        if (survey_has(writer->survey, at, MARK_FUSED))
            put_fused(writer, &in);
        else if (in.kind == THUMB_ADR)
            put_adr(writer, &in);
        else
            put_original(writer, &in);
        at += in.size_bytes;
    }
    if (block->body_bytes == block->size_bytes || !survey_has(writer->survey, end, MARK_BOUND))
        return THUMB_ALWAYS;
    uint8_t *it = writer->draft->code.items + it_at;
    const uint32_t condition = thumb_it_last_condition(le_get16(it));
    const unsigned stop = *it & -*it;
    *it = (uint8_t)((*it ^ stop) | stop << 1);
    return condition;
}

/* The side that costs nothing, or that needs a new exit, is reached by running on. */
static void put_conditional(writer_t *writer, uint32_t condition, uint32_t reg, const edge_t *taken,
                            const edge_t *fallen)
{
    if (condition == THUMB_ALWAYS) {
        go_to(writer, taken);
        return;
    }
    const bool needs_exit = taken->member == NO_MEMBER && !thumb_has_exit_to(writer, taken);
    const bool swap = !comes_next(writer, fallen) && (comes_next(writer, taken) || needs_exit);
    thumb_put_transfer(writer, condition ^ swap, reg, swap ? fallen : taken);
    go_to(writer, swap ? taken : fallen);
}

/* The record of the return address holds it, if that comes next. */
static void put_return_address(writer_t *writer, const block_t *block)
{
    const draft_t *draft = writer->draft;
    const uint32_t next = writer->member + 1;
    const bool is_wide = thumb_is_wide(writer->survey);
    if (!is_wide)
        thumb_put16(writer, OP_PUSH | 1);
    if (next < draft->member_count && draft->members[next].block == block->next_block &&
        has_record(writer, next))
        writer->return_load = here(writer);
    else
        thumb_use_literal(
            writer, program_absolute(draft->program, block->address + block->size_bytes) + 1, 4);
    if (is_wide) {
        thumb_put32(writer, 0xf8df, THUMB_LR << 12);
        return;
    }
    thumb_put16(writer, 0x4800);
    thumb_put_high(writer, OP_MOVE, THUMB_LR, 0);
    thumb_put16(writer, OP_POP | 1);
}

static void put_end(writer_t *writer, const block_t *block, uint32_t condition)
{
    const program_t *program = writer->draft->program;
    const edge_t taken = edge_to(writer, block->target, block->target_block, 0);
    const edge_t fallen = edge_to(writer, block->address + block->size_bytes, block->next_block, 1);
    if (block->end == END_STOP) {
        thumb_put16(writer, 0xde00);
        return;
    }
    if (block->body_bytes == block->size_bytes) {
        go_to(writer, &fallen);
        return;
    }
    thumb_instruction_t last = thumb_decode(program, block->address + block->body_bytes);
    if (last.kind == THUMB_IT) {
        condition = thumb_it_last_condition(last.first);
        last = thumb_decode(program, last.address + 2);
    }
    if (last.kind == THUMB_JUMP || last.kind == THUMB_BRANCH) {
        put_conditional(writer, last.kind == THUMB_BRANCH ? last.condition : condition, last.reg,
                        &taken, &fallen);
        return;
    }
    const bool is_conditional = condition < THUMB_ALWAYS;
    const bool skips = is_conditional && !block_calls(block);
    const branch_t skip = skips ? thumb_put_branch(writer, condition ^ 1, 0, false) : (branch_t){0};
    if (is_conditional && !skips)
        thumb_put_transfer(writer, condition ^ 1, 0, &fallen);
    if (block->end == END_CALL) {
        put_return_address(writer, block);
        go_to(writer, &taken);
    } else if (block->end == END_CALL_INDIRECT) {
        thumb_put_push_register(writer, last.reg);
        put_return_address(writer, block);
        thumb_put_gate_jump(writer);
    } else if (last.kind == THUMB_READ_PC) {
        thumb_put_read_pc(writer, &last);
    } else if (block->end == END_FALL) {
        thumb_put_vtor_access(writer, &last);
    } else if (block->end == END_RETURN && writer->callers) {
        thumb_put_resident_return(writer, &last);
    } else {
        thumb_put_indirect(writer, &last);
    }
    if (skips) {
        thumb_aim_branch(writer, &skip, here(writer));
        writer->runs_on = true;
    }
    if (block_falls(block))
        go_to(writer, &fallen);
}

static void put_pool_if_due(writer_t *writer)
{
    if (writer->uses.count == 0 ||
        here(writer) - writer->uses.items[0].at + writer->pool_bytes < POOL_PATIENCE_BYTES)
        return;
    const bool runs_on = writer->runs_on;
    const branch_t over =
        runs_on ? thumb_put_branch(writer, THUMB_ALWAYS, 0, false) : (branch_t){0};
    thumb_put_pool(writer);
    if (runs_on)
        thumb_aim_branch(writer, &over, here(writer));
}

static void put_member(writer_t *writer)
{
    draft_t *draft = writer->draft;
    const block_t *block = block_of(writer, writer->member);
    put_pool_if_due(writer);
    if (has_record(writer, writer->member)) {
        thumb_put_padding(writer);
        if (writer->return_load != NOWHERE)
            thumb_aim_load(writer, writer->return_load, here(writer) + RECORD_KEY);
        writer->return_load = NOWHERE;
        PUSH(draft->records, (record_use_t){here(writer), block->address, true});
        bytes_append(&draft->code, NULL, IMAGE_WIDE_RECORD_BYTES);
    }
    align_for_ldrd(writer, block);
    PUSH(draft->offsets, here(writer));
    writer->runs_on = true;
    put_end(writer, block, put_body(writer, block));
}

static void put_header(writer_t *writer)
{
    bytes_t *code = &writer->draft->code;
    bytes_append(code, NULL, THUMB_UNIT_TRAMPOLINE);
    if (!writer->has_trampoline)
        return;
    if (!thumb_is_wide(writer->survey))
        thumb_put32(writer, 0, OP_PUSH | 1);
    bytes_append_le(code, thumb_is_wide(writer->survey) ? THUMB_TRAMPOLINE_V7 : THUMB_TRAMPOLINE_V6,
                    4);
    bytes_append_le(code, gate_at(writer, THUMB_GATE_EXIT), 4);
}

/* Returns whether the unit is right as written. If not, the next try will differ. */
static bool resolve(writer_t *writer)
{
    const draft_t *draft = writer->draft;
    bool is_right = writer->has_trampoline || draft->tokens.count == 0;
    writer->has_trampoline |= !is_right;
    for (size_t i = 0; i < writer->branches.count; i++) {
        const inner_branch_t *inner = &writer->branches.items[i];
        const uint32_t to = draft->offsets.items[inner->edge.member] + inner->edge.address -
                            block_of(writer, inner->edge.member)->address;
        thumb_aim_branch(writer, &inner->branch, to);
        if (!thumb_branch_reaches(&inner->branch, to) && !inner->branch.is_wide) {
            writer->reaches[inner->edge.index]++;
            is_right = false;
        }
    }
    return is_right;
}

static void release(writer_t *writer)
{
    free(writer->reaches);
    free(writer->branches.items);
    free(writer->exits.items);
    free(writer->pool.items);
    free(writer->uses.items);
}

static void encode(draft_t *draft, const u32s_t *callers)
{
    writer_t writer = {.draft = draft,
                       .callers = callers,
                       .survey = draft->program->isa_data,
                       .reaches = NEW(uint8_t, 2 * (size_t)draft->member_count)};
    do {
        draft->code.count = draft->offsets.count = draft->tokens.count = draft->records.count = 0;
        draft->relocations.count = writer.branches.count = writer.exits.count = 0;
        writer.return_load = writer.gate_jump = NOWHERE;
        put_header(&writer);
        for (writer.member = 0; writer.member < draft->member_count; writer.member++)
            put_member(&writer);
        thumb_put_pool(&writer);
    } while (!resolve(&writer));
    release(&writer);
}

void thumb_encode(draft_t *draft)
{
    encode(draft, NULL);
}

/* How many blocks the smallest loop around one has, or UINT32_MAX. */
static uint32_t loop_around(const program_t *side, uint32_t block)
{
    const block_t *blocks = side->blocks.items;
    uint32_t least = UINT32_MAX;
    for (uint32_t i = block; i < side->blocks.count && blocks[i].function == blocks[block].function;
         i++)
        if (blocks[i].end != END_CALL && blocks[i].target_block <= block)
            least = MIN(least, i - blocks[i].target_block);
    return least;
}

/* For each function, the resident blocks that call it, those in the tightest loops first. Only code
 * that is resident for a driver or a deadline is worth the room. */
static u32s_t *list_callers(const program_t *side, const survey_t *survey)
{
    u32s_t *callers = NEW(u32s_t, side->functions.count);
    uint32_t *loops = NEW(uint32_t, side->blocks.count);
    for (uint32_t i = 0; i < side->blocks.count; i++) {
        const block_t *block = &side->blocks.items[i];
        if (block->end != END_CALL || block->target_block == NO_BLOCK ||
            block->next_block == NO_BLOCK || !survey->is_urgent[block->function])
            continue;
        u32s_t *list = &callers[side->blocks.items[block->target_block].function];
        loops[i] = loop_around(side, i);
        size_t at = PUSH(*list, i);
        for (; at > 0 && loops[list->items[at - 1]] > loops[i]; at--)
            list->items[at] = list->items[at - 1];
        list->items[at] = i;
    }
    free(loops);
    return callers;
}

/* Its exits all go by address, as it is in no unit. */
void thumb_encode_resident(const program_t *program, const image_shape_t *shape,
                           image_remains_t *remains)
{
    const survey_t *survey = program->isa_data;
    const uint32_t count = (uint32_t)survey->resident_blocks.count;
    program_t side = *program;
    side.blocks.items = COPY(survey->resident_blocks.items, count);
    side.blocks.count = count;
    program_link_blocks(&side);
    member_t *members = NEW(member_t, count);
    bool *is_entry = NEW(bool, count);
    draft_t draft = {.program = &side,
                     .shape = *shape,
                     .members = members,
                     .member_count = count,
                     .member_of = NEW(uint32_t, count)};
    for (uint32_t i = 0; i < count; i++)
        members[i].block = draft.member_of[i] = i;
    u32s_t *callers = list_callers(&side, survey);
    encode(&draft, callers);
    for (size_t i = 0; i < side.functions.count; i++)
        free(callers[i].items);
    free(callers);
    for (size_t i = 0; i < draft.tokens.count; i++) {
        const token_use_t *use = &draft.tokens.items[i];
        le_put32(draft.code.items + use->at, image_address_token(shape, use->address));
        if (use->block != NO_BLOCK)
            is_entry[use->block] = true;
    }
    remains->code = draft.code;
    remains->relocations = draft.relocations;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t address = side.blocks.items[i].address;
        if (is_entry[i] || survey_has(survey, address, MARK_ENTRY | MARK_FUNCTION) ||
            survey->jumps_indirectly[side.blocks.items[i].function])
            PUSH(remains->entries, (image_entry_t){address, draft.offsets.items[i]});
    }
    free(side.blocks.items);
    free(members);
    free(is_entry);
    free(draft.member_of);
    free(draft.offsets.items);
    free(draft.tokens.items);
    free(draft.records.items);
}

/* An eighth more than the body stands for its literals. */
uint32_t thumb_block_bytes(const block_t *block, const image_shape_t *shape)
{
    static const uint8_t end_bytes[] = {
        [END_JUMP] = 2,           [END_BRANCH] = 3, [END_CALL] = 6, [END_CALL_INDIRECT] = 10,
        [END_JUMP_INDIRECT] = 20, [END_RETURN] = 8, [END_STOP] = 2};
    return block->body_bytes + block->body_bytes / 8U + end_bytes[block->end] +
           (block->flags & BLOCK_ENTRY ? shape->record_bytes + 1U : 0);
}

uint32_t thumb_exit_bytes(const block_t *block, const image_shape_t *shape)
{
    (void)block, (void)shape;
    return THUMB_EXIT_BYTES;
}
