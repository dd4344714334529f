/* Paged Thumb code for a squeezed firmware. Bodies are copied, with their literals in the unit. All
 * code has an address in flash that can be branched to, so a jump through a register and most
 * returns stay as they are. A call loads lr, and is then a jump. */
#include "formats/base/le.h"
#include "partitioner/thumb/squeeze_unit.h"

enum { EXIT_BYTES = 10, TAIL_BYTES = 8, OP_LDRD_LITERAL = 0xe95f, MOST_BODY_GROWTH = 3 };
enum { OP_PUSH = 0xb400, OP_POP = 0xbc00, OP_POP_WIDE = 0xe8bd, OP_BX = 0x4700, OP_TRAP = 0xde00 };

typedef struct {
    thumb_unit_t unit;
    const block_t *block;
    uint32_t member;
} encoder_t;

static thumb_instruction_t decode(const encoder_t *encoder, uint32_t address)
{
    const program_t *program = encoder->unit.draft->program;
    const uint32_t offset = address - (uint32_t)program->base;
    return thumb_decode_bytes(program->text + offset, program->text_bytes - offset, address);
}

static void put_original(thumb_unit_t *unit, const thumb_instruction_t *in)
{
    thumb_unit_put16(unit, in->first);
    if (in->size_bytes == 4)
        thumb_unit_put16(unit, in->second);
}

static const reference_t *reference_at(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t index = squeeze_reference_at(squeeze, address);
    return index == NO_REFERENCE ? NULL : &squeeze->references.items[index];
}

static squeeze_fixup_t literal_at(const squeeze_t *squeeze, uint32_t address, uint32_t width)
{
    const reference_t *reference = reference_at(squeeze, address);
    if (reference && width == 4)
        return selection_fixup(squeeze, reference);
    const uint64_t value = program_read(squeeze->program, address, width);
    squeeze_fixup_t constant = thumb_unit_word(TARGET_FIXED, (uint32_t)value, 0);
    constant.owner = (uint32_t)(value >> 32);
    return constant;
}

static void put_literal_load(thumb_unit_t *unit, const thumb_instruction_t *in)
{
    thumb_unit_use_constant(unit, reference_at(unit->squeeze, in->address)->kind,
                            literal_at(unit->squeeze, in->target, in->width), MAX(in->width, 4U));
    put_original(unit, in);
}

/* A literal load of the size of `in`. */
static void put_load_for(thumb_unit_t *unit, const thumb_instruction_t *in, uint32_t reg,
                         squeeze_fixup_t fixup)
{
    if (in->size_bytes == 2) {
        thumb_unit_put_load(unit, reg, fixup);
        return;
    }
    thumb_unit_use_constant(unit, THUMB_FIX_WIDE_LITERAL, fixup, 4);
    thumb_unit_put32(unit, 0xf8df, reg << 12);
}

/* The adr of a 64-bit constant loads its own register's word, and the ldrd after it the other. */
static void put_pair(encoder_t *encoder, const thumb_instruction_t *in)
{
    const squeeze_t *squeeze = encoder->unit.squeeze;
    const bool is_adr = in->kind == THUMB_ADR;
    const thumb_instruction_t adr =
        is_adr ? *in
               : decode(encoder,
                        in->address - (squeeze_has(squeeze, in->address - 2, MARK_START) ? 2 : 4));
    const uint32_t registers = decode(encoder, adr.address + adr.size_bytes).second;
    const bool is_low = (registers >> 12 == adr.reg) == is_adr;
    put_load_for(&encoder->unit, in, registers >> (is_low ? 12 : 8) & 15,
                 literal_at(squeeze, adr.target + (is_low ? 0 : 4), 4));
}

static void put_instruction(encoder_t *encoder, const thumb_instruction_t *in)
{
    thumb_unit_t *unit = &encoder->unit;
    const bool may_move =
        in->kind == THUMB_ADR || (in->first & 0xfb70) == 0xf240 || (in->first & 0xe800) == 0x2000;
    const reference_t *reference = may_move ? reference_at(unit->squeeze, in->address) : NULL;
    if (squeeze_has(unit->squeeze, in->address, MARK_FUSED)) {
        put_pair(encoder, in);
    } else if (in->kind == THUMB_LITERAL) {
        put_literal_load(unit, in);
    } else if (in->kind == THUMB_ADR && reference) {
        put_load_for(
            unit, in, in->reg,
            thumb_unit_word(TARGET_MOVED, reference->target, in->target - reference->target));
    } else {
        squeeze_fixup_t fixup =
            reference ? selection_fixup(unit->squeeze, reference) : (squeeze_fixup_t){0};
        fixup.offset = thumb_unit_here(unit);
        if (fixup.target_kind != TARGET_FIXED)
            PUSH(unit->draft->fixups, fixup);
        put_original(unit, in);
    }
}

/* A processor may fault on an ldrd from a literal unless the instruction is at a multiple of 4. */
static void align_body(encoder_t *encoder, uint32_t start)
{
    for (uint32_t at = 0; at < encoder->block->body_bytes;) {
        const thumb_instruction_t in = decode(encoder, start + at);
        if ((in.first & 0xff7f) == OP_LDRD_LITERAL) {
            if ((thumb_unit_here(&encoder->unit) + at) % 4 != 0)
                thumb_unit_put16(&encoder->unit, THUMB_NOP);
            return;
        }
        at += in.size_bytes;
    }
}

/* Returns the condition of the block's last instruction, if that was the last of an IT block. It
 * leaves the IT block, whose mask loses its lowest bit. */
static uint32_t put_body(encoder_t *encoder, uint32_t start)
{
    const uint32_t end = start + encoder->block->body_bytes;
    uint32_t it_at = 0;
    for (uint32_t at = start; at < end;) {
        const thumb_instruction_t in = decode(encoder, at);
        it_at = in.kind == THUMB_IT ? thumb_unit_here(&encoder->unit) : it_at;
        put_instruction(encoder, &in);
        at += in.size_bytes;
    }
    if (encoder->block->body_bytes == encoder->block->size_bytes ||
        !squeeze_has(encoder->unit.squeeze, end, MARK_BOUND))
        return THUMB_ALWAYS;
    uint8_t *mask = encoder->unit.draft->code.items + it_at;
    const uint32_t condition = thumb_it_last_condition(le_get16(mask));
    const uint32_t lowest = 1U << __builtin_ctz(*mask);
    *mask = (uint8_t)((*mask & ~lowest) | lowest << 1);
    return condition;
}

static uint32_t way_to(encoder_t *encoder, uint32_t address)
{
    const draft_t *draft = encoder->unit.draft;
    const uint32_t block =
        program_block_at(draft->program, address - (uint32_t)draft->program->base);
    return thumb_unit_way(&encoder->unit, address, draft_member(draft, encoder->block, block));
}

static bool comes_next(const encoder_t *encoder, uint32_t way)
{
    return encoder->unit.ways.items[way].member == encoder->member + 1;
}

static void go_to(encoder_t *encoder, uint32_t way)
{
    if (!comes_next(encoder, way))
        thumb_unit_put_jump(&encoder->unit, way);
}

static void put_conditional(encoder_t *encoder, uint32_t condition, uint32_t reg, uint32_t taken,
                            uint32_t fallen)
{
    const way_t *way = &encoder->unit.ways.items[taken];
    const bool swaps =
        !comes_next(encoder, fallen) &&
        (comes_next(encoder, taken) || (way->member == NO_MEMBER && way->at == UNPLACED));
    thumb_unit_put_branch(&encoder->unit, condition ^ swaps, reg, swaps ? fallen : taken);
    go_to(encoder, swaps ? taken : fallen);
}

/* A call that never returns is given an address inside its function, for an unwinder. If the
 * firmware has none, a name inside the call does for a debugger, and takes no flash. */
static squeeze_fixup_t return_address(const encoder_t *encoder, uint32_t next)
{
    const return_way_t way = selection_return_way(encoder->unit.squeeze, encoder->block);
    if (way == RETURN_NEVER && !encoder->unit.squeeze->has_unwinder)
        return thumb_unit_word(TARGET_NAME, next - encoder->block->size_bytes,
                               encoder->block->body_bytes + 3U);
    if (way == RETURN_NEVER)
        return thumb_unit_word(TARGET_MOVED, next - 2, 3);
    return thumb_unit_word(way == RETURN_BY_NAME ? TARGET_NAME : TARGET_MOVED, next, 1);
}

static void put_link(thumb_unit_t *unit, squeeze_fixup_t address, bool has_spare_register)
{
    if (unit->is_wide) {
        thumb_unit_put_load(unit, THUMB_LR, address);
        return;
    }
    if (!has_spare_register)
        thumb_unit_put16(unit, OP_PUSH | 1);
    thumb_unit_put_load(unit, 0, address);
    thumb_unit_put16(unit, 0x4686); /* mov lr, r0 */
    if (!has_spare_register)
        thumb_unit_put16(unit, OP_POP | 1);
}

static void put_call(encoder_t *encoder, const thumb_instruction_t *in)
{
    thumb_unit_t *unit = &encoder->unit;
    const squeeze_fixup_t back = return_address(encoder, in->address + in->size_bytes);
    const uint32_t way = in->kind == THUMB_CALL ? way_to(encoder, in->target) : 0;
    if (in->kind == THUMB_CALL_REGISTER) {
        if (in->reg == THUMB_LR)
            thumb_unit_put16(unit, OP_PUSH | 0x100);
        put_link(unit, back, false);
        thumb_unit_put16(unit,
                         in->reg == THUMB_LR ? OP_POP | 0x100U : OP_BX | (uint32_t)in->reg << 3);
    } else if (unit->is_wide || unit->ways.items[way].member != NO_MEMBER) {
        put_link(unit, back, false);
        go_to(encoder, way);
    } else {
        const squeeze_fixup_t destination = selection_destination(unit->squeeze, in->target);
        thumb_unit_put16(unit, PUSH_FOR_GATE);
        put_link(unit, back, true);
        thumb_unit_put_load(unit, 0, destination);
        thumb_unit_put_tail(unit,
                            destination.target_kind == TARGET_NAME ? THUMB_WAY_NAMED : TAIL_PLAIN);
    }
}

/* Leaves the return address on top of the stack. */
static void put_return(thumb_unit_t *unit, const thumb_instruction_t *in)
{
    const uint32_t list = in->kind != THUMB_POP_PC   ? 0
                          : in->size_bytes == 2      ? in->first & 0xffU
                          : in->first == OP_POP_WIDE ? in->second & 0x7fffU
                                                     : 0;
    if (in->kind != THUMB_POP_PC)
        thumb_unit_put16(unit, OP_PUSH | 0x100);
    else if (list > 0xff && (list & (list - 1)))
        thumb_unit_put32(unit, OP_POP_WIDE, list);
    else if (list > 0xff)
        thumb_unit_put32(unit, 0xf85d, (uint32_t)__builtin_ctz(list) << 12 | 0xb04);
    else if (list)
        thumb_unit_put16(unit, OP_POP | list);
    thumb_unit_put_tail(unit, THUMB_WAY_JUMP);
}

static void put_inner_table(encoder_t *encoder, const thumb_instruction_t *in, const table_t *table)
{
    thumb_unit_t *unit = &encoder->unit;
    const uint32_t start = program_absolute(unit->draft->program, table->address);
    thumb_unit_put32(unit, 0xe8df, 0xf000U | in->reg); /* tbb */
    const uint32_t origin = thumb_unit_here(unit);
    for (uint32_t at = start; at < start + table->size_bytes; at += table->width) {
        const reference_t *reference = reference_at(unit->squeeze, at);
        if (reference)
            thumb_unit_put_case(unit, origin, way_to(encoder, reference->target));
        else
            PUSH(unit->draft->code, 0);
    }
    bytes_align(&unit->draft->code, 2);
}

/* The table in flash has a word for each case. A switch helper changes the flags too. */
static void put_outer_table(thumb_unit_t *unit, const thumb_instruction_t *in, const table_t *table)
{
    const squeeze_fixup_t start =
        thumb_unit_word(TARGET_MOVED, program_absolute(unit->draft->program, table->address), 0);
    const uint32_t spare = in->kind == THUMB_TABLE && in->reg == 1 ? 2 : 1;
    thumb_unit_put16(unit, PUSH_FOR_GATE);
    if (in->kind != THUMB_LOAD_PC)
        thumb_unit_put_load(unit, spare, start);
    if (in->kind == THUMB_LOAD_PC)
        thumb_unit_put32(unit, in->first, in->second & 0xfffU);
    else if (in->kind == THUMB_TABLE)
        thumb_unit_put32(unit, 0xf850 | spare, 0x20U | in->reg); /* ldr r0, [spare, reg, lsl #2] */
    else
        thumb_unit_put32(unit, 0x0080, 0x5808); /* lsls r0, r0, #2; ldr r0, [r1, r0] */
    thumb_unit_put_tail(unit, THUMB_WAY_ANY);
}

static void put_read_pc(thumb_unit_t *unit, const thumb_instruction_t *in)
{
    const uint32_t spare = in->reg == 0;
    thumb_unit_put16(unit, OP_PUSH | 1U << spare);
    thumb_unit_put_load(unit, spare, thumb_unit_word(TARGET_MOVED, in->address, 4));
    thumb_unit_put16(unit, (in->first & ~0x78U) | spare << 3);
    thumb_unit_put16(unit, OP_POP | 1U << spare);
}

static void put_other(encoder_t *encoder, const thumb_instruction_t *in)
{
    thumb_unit_t *unit = &encoder->unit;
    const table_t *table = squeeze_table_in(unit->squeeze, encoder->block);
    const bool returns =
        in->kind == THUMB_POP_PC || (in->kind == THUMB_JUMP_REGISTER && in->reg == THUMB_LR);
    if (table && table->is_inner)
        put_inner_table(encoder, in, table);
    else if (table)
        put_outer_table(unit, in, table);
    else if (in->kind == THUMB_READ_PC)
        put_read_pc(unit, in);
    else if (returns && unit->squeeze->selection.takes_names[encoder->block->function])
        put_return(unit, in);
    else if (in->kind == THUMB_LOAD_PC && in->base == THUMB_PC)
        put_literal_load(unit, in);
    else
        put_original(unit, in);
}

static void put_end(encoder_t *encoder, uint32_t start, uint32_t condition)
{
    thumb_unit_t *unit = &encoder->unit;
    const block_t *block = encoder->block;
    const uint32_t next = start + block->size_bytes;
    if (block->flags & BLOCK_NEVER_RUNS_ON) {
        thumb_unit_put16(unit, OP_TRAP);
        return;
    }
    if (block->body_bytes == block->size_bytes) {
        go_to(encoder, way_to(encoder, next));
        return;
    }
    thumb_instruction_t last = decode(encoder, start + block->body_bytes);
    if (last.kind == THUMB_IT) {
        condition = thumb_it_last_condition(last.first);
        last = decode(encoder, last.address + 2);
    }
    condition = last.kind == THUMB_BRANCH ? last.condition : condition;
    if (last.kind == THUMB_JUMP || last.kind == THUMB_BRANCH) {
        const uint32_t taken = way_to(encoder, last.target);
        if (condition == THUMB_ALWAYS)
            go_to(encoder, taken);
        else
            put_conditional(encoder, condition, last.reg, taken, way_to(encoder, next));
        return;
    }
    if (condition < THUMB_ALWAYS && last.kind != THUMB_READ_PC)
        thumb_unit_put_branch(unit, condition ^ 1, 0, way_to(encoder, next));
    else if (condition < THUMB_ALWAYS)
        thumb_unit_put16(unit, 0xd003 | (condition ^ 1)
                                            << 8); /* over put_read_pc's four instructions */
    if (block_calls(block))
        put_call(encoder, &last);
    else
        put_other(encoder, &last);
    if (last.kind == THUMB_READ_PC)
        go_to(encoder, way_to(encoder, next));
}

void thumb_encode_squeezed(draft_t *draft)
{
    const program_t *program = draft->program;
    encoder_t encoder = {.unit = {.draft = draft,
                                  .squeeze = squeeze_of(program),
                                  .is_wide = thumb_is_wide(program->isa_data)}};
    do {
        thumb_unit_begin(&encoder.unit);
        for (encoder.member = 0; encoder.member < draft->member_count; encoder.member++) {
            encoder.block = &program->blocks.items[draft->members[encoder.member].block];
            const uint32_t start = program_absolute(program, encoder.block->address);
            align_body(&encoder, start);
            PUSH(draft->offsets, thumb_unit_here(&encoder.unit));
            put_end(&encoder, start, put_body(&encoder, start));
        }
    } while (!thumb_unit_finish(&encoder.unit));
    thumb_unit_free(&encoder.unit);
}

/* A table goes into its unit if that would fit the smallest, even with an exit for each case. */
void thumb_choose_inner_tables(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->survey->tables.count; i++) {
        table_t *table = &squeeze->survey->tables.items[i];
        const uint32_t start = program_absolute(squeeze->program, table->address);
        const uint32_t block =
            squeeze_block_at(squeeze, program_absolute(squeeze->program, table->user));
        if (block == NO_BLOCK || thumb_decode(squeeze->program, table->user).kind != THUMB_TABLE)
            continue;
        u32s_t targets = {0};
        for (uint32_t at = start; at < start + table->size_bytes; at += table->width)
            if (reference_at(squeeze, at))
                PUSH(targets, reference_at(squeeze, at)->target);
        squeeze_sort_addresses(&targets);
        uint32_t size_bytes = IMAGE_WIDE_RECORD_BYTES + 2 * TAIL_BYTES + EXIT_BYTES +
                              table->size_bytes / table->width +
                              MOST_BODY_GROWTH * (uint32_t)squeeze->blocks.items[block].size_bytes;
        for (size_t k = 0; k < targets.count; k++)
            size_bytes += k == 0 || targets.items[k] != targets.items[k - 1] ? EXIT_BYTES : 0U;
        table->is_inner = size_bytes <= UNIT_MIN_LIMIT_BYTES;
        free(targets.items);
    }
}

/* An eighth more than the body stands for its literals. */
uint32_t thumb_squeezed_block_bytes(const block_t *block, const image_shape_t *shape)
{
    static const uint8_t end_bytes[] = {
        [END_JUMP] = 2,           [END_BRANCH] = 2, [END_CALL] = 10, [END_CALL_INDIRECT] = 10,
        [END_JUMP_INDIRECT] = 16, [END_RETURN] = 5, [END_STOP] = 2};
    (void)shape;
    return block->body_bytes + block->body_bytes / 8U + end_bytes[block->end];
}

uint32_t thumb_squeezed_exit_bytes(const block_t *block, const image_shape_t *shape)
{
    (void)shape;
    return block_calls(block) ? EXIT_BYTES - 3 : EXIT_BYTES;
}
