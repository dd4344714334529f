/* Paged RV32 code. Bodies are copied, but an auipc becomes a lui. All code has an address in flash
 * that can be jumped to, so a jump through a register and most returns stay as they are. A call
 * loads its link register, and is then a jump.
 *
 * No sequence here puts an address of the buffer in a register or on the stack. The pc of an
 * interrupted task is then the only one that an eviction can leave stale. */
#include "formats/base/le.h"
#include "partitioner/riscv/passes.h"
#include "partitioner/squeeze/selection.h"

enum { PAIR_BYTES = 8, EXIT_BYTES = 10 };
enum { SMALL_JUMP = 0xa001, SMALL_IF_ZERO = 0xc001, SMALL_JUMP_REGISTER = 0x8002 };
enum { SMALL_PUSH = 0x1141, SMALL_SAVE_A0 = 0xc02a, SMALL_MOVE = 0x8002, OPPOSITE = 0x1000 };
#define UNPLACED UINT32_MAX

/* Somewhere to go: a member of the unit, or an exit. */
typedef struct {
    uint32_t address; /* absolute */
    uint32_t member;  /* or NO_MEMBER */
    uint32_t at;      /* of its exit, or UNPLACED */
} way_t;

typedef struct {
    uint32_t at, kind, way;
    uint32_t number; /* of a conditional branch in the unit */
} aim_t;

typedef struct {
    draft_t *draft;
    const squeeze_t *squeeze;
    uint32_t scratch;
    bool is_compressed;
    const block_t *block;
    uint32_t member;
    VECTOR(way_t) ways;
    VECTOR(aim_t) aims;
    bytes_t is_long; /* for each conditional branch; kept from try to try */
    uint32_t branch_count;
    uint32_t tails[RISCV_WAYS]; /* code that the unit's exits share */
} encoder_t;

static uint32_t here(const encoder_t *encoder)
{
    return (uint32_t)encoder->draft->code.count;
}

static void put(const encoder_t *encoder, uint32_t code)
{
    bytes_append_le(&encoder->draft->code, code, code % 4 == 3 ? 4 : 2);
}

static void put_either(const encoder_t *encoder, uint32_t small, uint32_t code)
{
    put(encoder, encoder->is_compressed ? small : code);
}

static uint32_t jump_kind(const encoder_t *encoder)
{
    return encoder->is_compressed ? RISCV_FIX_SMALL_JUMP : RISCV_FIX_JUMP;
}

static void put_jump_back(const encoder_t *encoder, uint32_t to)
{
    const uint32_t at = here(encoder);
    put_either(encoder, SMALL_JUMP, RISCV_OP_JAL);
    riscv_fixup_apply(jump_kind(encoder), encoder->draft->code.items + at, to - at);
}

/* lui, and then an addi to the same register or a jump through it. */
static void put_pair(const encoder_t *encoder, uint32_t reg, bool jumps, squeeze_fixup_t fixup)
{
    fixup.kind = RISCV_FIX_PAIR;
    fixup.offset = here(encoder);
    PUSH(encoder->draft->fixups, fixup);
    put(encoder, riscv_code(RISCV_OP_LUI, reg, 0, 0));
    put(encoder, riscv_code(jumps ? RISCV_OP_JALR : RISCV_ADDI, jumps ? RISCV_ZERO : reg, reg, 0));
}

static squeeze_fixup_t fixup_to(uint32_t target_kind, uint32_t target, uint32_t addend)
{
    return (squeeze_fixup_t){.target_kind = target_kind,
                             .target = target,
                             .addend = addend,
                             .anchor = SQUEEZE_NO_ANCHOR};
}

/* A name comes in the scratch. */
static void put_tail(encoder_t *encoder, riscv_way_t way)
{
    if (encoder->tails[way] != UNPLACED) {
        put_jump_back(encoder, encoder->tails[way]);
        return;
    }
    encoder->tails[way] = here(encoder);
    if (way == RISCV_WAY_NAMED) {
        put_either(encoder, SMALL_PUSH,
                   riscv_code(RISCV_ADDI, RISCV_SP, RISCV_SP, -(uint32_t)RISCV_GATE_FRAME_BYTES));
        put_either(encoder, SMALL_SAVE_A0, riscv_store(RISCV_SW, RISCV_A0, RISCV_SP, 0));
        put_either(encoder, SMALL_MOVE | RISCV_A0 << 7 | encoder->scratch << 2,
                   riscv_code(RISCV_ADDI, RISCV_A0, encoder->scratch, 0));
    }
    put_pair(encoder, encoder->scratch, true, fixup_to(TARGET_GATE, way, 0));
}

static void put_exit(encoder_t *encoder, uint32_t way)
{
    const squeeze_fixup_t destination =
        selection_destination(encoder->squeeze, encoder->ways.items[way].address);
    encoder->ways.items[way].at = here(encoder);
    put_pair(encoder, encoder->scratch, destination.target_kind != TARGET_NAME, destination);
    if (destination.target_kind == TARGET_NAME)
        put_tail(encoder, RISCV_WAY_NAMED);
}

static uint32_t way_to(encoder_t *encoder, uint32_t address)
{
    const draft_t *draft = encoder->draft;
    const uint32_t member =
        draft_member(draft, encoder->block,
                     program_block_at(draft->program, squeeze_offset(encoder->squeeze, address)));
    for (uint32_t i = 0; i < encoder->ways.count; i++)
        if (encoder->ways.items[i].address == address && encoder->ways.items[i].member == member)
            return i;
    return (uint32_t)PUSH(encoder->ways, (way_t){address, member, UNPLACED});
}

static bool comes_next(const encoder_t *encoder, uint32_t way)
{
    return encoder->ways.items[way].member == encoder->member + 1;
}

static bool needs_exit(const encoder_t *encoder, uint32_t way)
{
    return encoder->ways.items[way].member == NO_MEMBER && encoder->ways.items[way].at == UNPLACED;
}

static void go_to(encoder_t *encoder, uint32_t way)
{
    if (needs_exit(encoder, way)) {
        put_exit(encoder, way);
    } else if (!comes_next(encoder, way)) {
        PUSH(encoder->aims, (aim_t){here(encoder), jump_kind(encoder), way, 0});
        put_either(encoder, SMALL_JUMP, RISCV_OP_JAL);
    }
}

static void put_conditional(encoder_t *encoder, const riscv_instruction_t *in)
{
    const uint32_t taken = way_to(encoder, in->target);
    const uint32_t fallen = way_to(encoder, in->address + in->size_bytes);
    const bool swaps =
        !comes_next(encoder, fallen) && (comes_next(encoder, taken) || needs_exit(encoder, taken));
    const uint32_t code = in->code ^ (swaps ? OPPOSITE : 0U);
    const uint32_t number = encoder->branch_count++;
    if (number == encoder->is_long.count)
        PUSH(encoder->is_long, false);
    const bool is_small = encoder->is_compressed && !encoder->is_long.items[number] &&
                          riscv_function3(in) < 2 && in->rs2 == RISCV_ZERO && in->rs1 / 8 == 1;
    PUSH(encoder->aims, (aim_t){here(encoder), is_small ? RISCV_FIX_SMALL_BRANCH : RISCV_FIX_BRANCH,
                                swaps ? fallen : taken, number});
    put(encoder, is_small ? SMALL_IF_ZERO | (code & OPPOSITE) << 1 | (in->rs1 % 8U) << 7 : code);
    go_to(encoder, swaps ? taken : fallen);
}

static void put_original(const encoder_t *encoder, const riscv_instruction_t *in)
{
    bytes_append(&encoder->draft->code,
                 encoder->draft->program->text + squeeze_offset(encoder->squeeze, in->address),
                 in->size_bytes);
}

/* A call that never returns is given an address inside its function, for a debugger. */
static squeeze_fixup_t return_address(const encoder_t *encoder, uint32_t next)
{
    const return_way_t way = selection_return_way(encoder->squeeze, encoder->block);
    if (way == RETURN_NEVER)
        return fixup_to(TARGET_MOVED, next - 2, 2);
    return way == RETURN_BY_NAME ? fixup_to(TARGET_NAME, next, 1) : fixup_to(TARGET_MOVED, next, 0);
}

static void put_call(encoder_t *encoder, const riscv_instruction_t *in)
{
    const bool is_in_the_way = in->kind == RISCV_CALL_REGISTER && in->rs1 == in->rd;
    const uint32_t base = is_in_the_way ? encoder->scratch : in->rs1;
    if (is_in_the_way)
        put(encoder, riscv_code(RISCV_ADDI, base, in->rs1, 0));
    put_pair(encoder, in->rd, false, return_address(encoder, in->address + in->size_bytes));
    if (in->kind == RISCV_CALL)
        go_to(encoder, way_to(encoder, in->target));
    else if (in->immediate == 0 && base != RISCV_ZERO && encoder->is_compressed)
        put(encoder, SMALL_JUMP_REGISTER | base << 7);
    else
        put(encoder, riscv_code(RISCV_OP_JALR, RISCV_ZERO, base, in->immediate));
}

static void put_end(encoder_t *encoder, uint32_t start)
{
    const block_t *block = encoder->block;
    if (block->flags & BLOCK_NEVER_RUNS_ON) {
        bytes_append(&encoder->draft->code, NULL, encoder->is_compressed ? 2 : 4);
        return;
    }
    if (block->body_bytes == block->size_bytes) {
        go_to(encoder, way_to(encoder, start + block->size_bytes));
        return;
    }
    const riscv_instruction_t in = riscv_decode_at(encoder->squeeze, start + block->body_bytes);
    if (in.kind == RISCV_JUMP)
        go_to(encoder, way_to(encoder, in.target));
    else if (in.kind == RISCV_BRANCH)
        put_conditional(encoder, &in);
    else if (riscv_calls(&in))
        put_call(encoder, &in);
    else if (riscv_returns(&in) && encoder->squeeze->selection.takes_names[block->function])
        put_tail(encoder, RISCV_WAY_RETURN);
    else
        put_original(encoder, &in);
}

/* Both halves of a distance from pc are in the block, and become those of the address. */
static void put_body(const encoder_t *encoder, uint32_t start)
{
    const squeeze_t *squeeze = encoder->squeeze;
    draft_t *draft = encoder->draft;
    const uint32_t end = start + encoder->block->body_bytes;
    const uint32_t first = (uint32_t)bytes_append(
        &draft->code, draft->program->text + encoder->block->address, encoder->block->body_bytes);
    for (size_t i = squeeze_references_from(squeeze, start);
         i < squeeze->references.count && squeeze->references.items[i].address < end; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (!squeeze->sections.items[reference->section].is_text ||
            reference->kind == RISCV_FIX_UNCHANGED)
            continue;
        squeeze_fixup_t fixup = selection_fixup(squeeze, reference);
        fixup.offset = first + reference->address - start;
        uint8_t *code = draft->code.items + fixup.offset;
        if (fixup.anchor - start < end - start &&
            riscv_decode_at(squeeze, fixup.anchor).kind == RISCV_AUIPC) {
            *code |= fixup.anchor == reference->address ? RISCV_OP_LUI : 0;
            fixup.anchor = SQUEEZE_NO_ANCHOR;
        }
        if (fixup.target_kind == TARGET_FIXED && fixup.anchor == SQUEEZE_NO_ANCHOR)
            riscv_fixup_apply(fixup.kind, code, fixup.target + fixup.addend);
        else
            PUSH(draft->fixups, fixup);
    }
}

/* Returns whether the unit is right as written. If not, the next try will differ. */
static bool finish(encoder_t *encoder)
{
    draft_t *draft = encoder->draft;
    for (uint32_t i = 0; i < encoder->ways.count; i++)
        if (needs_exit(encoder, i))
            put_exit(encoder, i);
    bytes_align(&draft->code, 4);
    if (draft->code.count < SQUEEZE_MIN_UNIT_BYTES)
        bytes_append(&draft->code, NULL, SQUEEZE_MIN_UNIT_BYTES - draft->code.count);
    bool is_right = true;
    for (size_t i = 0; i < encoder->aims.count; i++) {
        const aim_t *aim = &encoder->aims.items[i];
        const way_t *way = &encoder->ways.items[aim->way];
        const uint32_t distance =
            (way->member == NO_MEMBER ? way->at : draft->offsets.items[way->member]) - aim->at;
        riscv_fixup_apply(aim->kind, draft->code.items + aim->at, distance);
        if (aim->kind == RISCV_FIX_SMALL_BRANCH && !riscv_fixup_fits(aim->kind, distance)) {
            encoder->is_long.items[aim->number] = true;
            is_right = false;
        }
    }
    return is_right;
}

void riscv_encode(draft_t *draft)
{
    const program_t *program = draft->program;
    const squeeze_t *squeeze = squeeze_of(program);
    encoder_t encoder = {.draft = draft,
                         .squeeze = squeeze,
                         .scratch = riscv_scratch(squeeze->survey->features),
                         .is_compressed = squeeze->survey->features & RISCV_HAS_C};
    do {
        draft->code.count = draft->offsets.count = draft->fixups.count = 0;
        encoder.ways.count = encoder.aims.count = encoder.branch_count = 0;
        encoder.tails[RISCV_WAY_NAMED] = encoder.tails[RISCV_WAY_RETURN] = UNPLACED;
        bytes_append(&draft->code, NULL, IMAGE_WIDE_RECORD_BYTES);
        for (encoder.member = 0; encoder.member < draft->member_count; encoder.member++) {
            encoder.block = &program->blocks.items[draft->members[encoder.member].block];
            const uint32_t start = program_absolute(program, encoder.block->address);
            PUSH(draft->offsets, here(&encoder));
            put_body(&encoder, start);
            put_end(&encoder, start);
        }
    } while (!finish(&encoder));
    free(encoder.ways.items);
    free(encoder.aims.items);
    free(encoder.is_long.items);
}

uint32_t riscv_block_bytes(const block_t *block, const image_shape_t *shape)
{
    static const uint8_t end_bytes[] = {[END_JUMP] = 2,
                                        [END_BRANCH] = 4,
                                        [END_CALL] = PAIR_BYTES + 4,
                                        [END_CALL_INDIRECT] = PAIR_BYTES + 2,
                                        [END_JUMP_INDIRECT] = 2,
                                        [END_RETURN] = 5,
                                        [END_STOP] = 2};
    (void)shape;
    return (uint32_t)block->body_bytes + end_bytes[block->end];
}

uint32_t riscv_exit_bytes(const block_t *block, const image_shape_t *shape)
{
    (void)shape;
    return block_calls(block) ? EXIT_BYTES - 3 : EXIT_BYTES;
}
