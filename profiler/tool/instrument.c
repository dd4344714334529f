/* Cuts each block of the main executable into spans, and puts three inline operations before each:
 * load the queue's cursor, store the span's handle, store the cursor. While a thread runs, the
 * cursor is in its shadow registers, which are cheaper for translated code to reach than a
 * variable.
 *
 * Branches are recognised from the machine code, because Valgrind's optimiser has already removed
 * those whose outcome it knows. Valgrind runs a `rep` instruction, and retries an atomic one, by
 * jumping back to it. Such an instruction is a span of its own, and takes its event off the queue
 * again whenever it jumps back, so that one event is left however often it goes round.
 *
 * A span that faults is recorded whole. If a handler returns there, the rest is recorded again. */
#include "profiler/tool/instrument.h"

#include <libvex_guest_amd64.h>
#include <pub_tool_libcassert.h>
#include <pub_tool_machine.h>
#include <pub_tool_options.h>
#include <pub_tool_threadstate.h>

#include "profiler/tool/recorder.h"

enum {
    MAX_BLOCK_INSTRUCTIONS = 100, /* the most that --vex-guest-max-insns takes */
    ZONE_BYTES = 4096,
    CURSOR_OFFSET = sizeof(VexGuestAMD64State), /* the start of the first shadow registers */
};

_Static_assert(ZONE_BYTES + 2 * MAX_BLOCK_INSTRUCTIONS <= RECORDER_SLACK_EVENTS, "see must_check");

typedef struct {
    Addr address;
    UInt size_bytes;
    Int first, end; /* its statements */
    Bool branches;
    Bool repeats;   /* may jump back to itself, without being a branch */
    Bool may_leave; /* may go on to the next instruction by way of another block */
} instruction_t;

void instrument_configure(void)
{
    /* Chasing joins code across branches, and runs some of it speculatively. */
    VG_(clo_vex_control).guest_chase = False;
    VG_(clo_vex_control).iropt_unroll_thresh = 0;
}

static Bool is_prefix(UChar byte)
{
    const Bool segment = (byte & 0xe7) == 0x26 || byte == 0x64 || byte == 0x65;
    const Bool rex = (byte & 0xf0) == 0x40;
    return segment || rex || byte == 0x66 || byte == 0x67 || byte == 0xf2 || byte == 0xf3;
}

static Bool is_branch(const UChar *code, UInt size_bytes)
{
    for (; size_bytes > 1 && is_prefix(*code); size_bytes--)
        code++;
    const UChar second = size_bytes > 1 ? code[1] : 0;
    switch (code[0]) {
    case 0x0f: /* near jcc */
        return (second & 0xf0) == 0x80;
    case 0xff: /* indirect call and jmp are operations 2 to 5 of this group */
        return (second >> 3 & 7) >= 2 && (second >> 3 & 7) <= 5;
    case 0xc2: /* ret */
    case 0xc3:
    case 0xe8: /* call */
    case 0xe9: /* jmp */
    case 0xeb:
        return True;
    default: /* short jcc; loop and jrcxz */
        return (code[0] & 0xf0) == 0x70 || (code[0] & 0xfc) == 0xe0;
    }
}

static Bool exits_to(const IRStmt *statement, Addr address)
{
    return statement->tag == Ist_Exit && statement->Ist.Exit.jk == Ijk_Boring &&
           statement->Ist.Exit.dst->Ico.U64 == address;
}

static Bool ends_by_going_to(const IRSB *block, Addr address)
{
    return block->jumpkind == Ijk_Boring && block->next->tag == Iex_Const &&
           block->next->Iex.Const.con->Ico.U64 == address;
}

static instruction_t describe(const IRSB *block, Int first)
{
    const IRStmt *mark = block->stmts[first];
    instruction_t it = {
        .address = mark->Ist.IMark.addr, .size_bytes = mark->Ist.IMark.len, .first = first};
    Bool returns_here = False;
    for (it.end = first + 1; it.end < block->stmts_used; it.end++) {
        const IRStmt *statement = block->stmts[it.end];
        if (statement->tag == Ist_IMark)
            break;
        returns_here |= exits_to(statement, it.address);
        it.may_leave |= statement->tag == Ist_Exit &&
                        statement->Ist.Exit.dst->Ico.U64 == it.address + it.size_bytes;
    }
    returns_here |= it.end == block->stmts_used && ends_by_going_to(block, it.address);
    it.branches = it.size_bytes > 0 && is_branch((const UChar *)it.address, it.size_bytes);
    it.repeats = returns_here && !it.branches;
    return it;
}

/* An instruction that Valgrind cannot decode has no size. */
static Bool is_recorded(const program_t *program, const instruction_t *it)
{
    return it->size_bytes > 0 && program_has_code_at(program, it->address);
}

/* How many of the `count` instructions from `list` on make up the span that starts there. */
static Int span_length(const program_t *program, const instruction_t *list, Int count)
{
    Int length = 1;
    for (; length < count; length++) {
        const instruction_t *last = &list[length - 1];
        if (last->branches || last->repeats || last->may_leave || list[length].repeats ||
            !is_recorded(program, &list[length]))
            break;
    }
    return length;
}

static IRExpr *compute(IRSB *out, IRType type, IRExpr *value)
{
    const IRTemp temporary = newIRTemp(out->tyenv, type);
    addStmtToIRSB(out, IRStmt_WrTmp(temporary, value));
    return IRExpr_RdTmp(temporary);
}

static IRExpr *load_cursor(IRSB *out)
{
    return compute(out, Ity_I64, IRExpr_Get(CURSOR_OFFSET, Ity_I64));
}

static void store_cursor(IRSB *out, IRExpr *cursor)
{
    addStmtToIRSB(out, IRStmt_Put(CURSOR_OFFSET, cursor));
}

static IRExpr *move_cursor(IRSB *out, IRExpr *cursor, IROp direction)
{
    return compute(out, Ity_I64,
                   IRExpr_Binop(direction, cursor, mkIRExpr_HWord(sizeof *recorder_queue)));
}

static void add_event(IRSB *out, uint32_t handle)
{
    IRExpr *cursor = load_cursor(out);
    addStmtToIRSB(out, IRStmt_Store(Iend_LE, cursor, IRExpr_Const(IRConst_U32(handle))));
    store_cursor(out, move_cursor(out, cursor, Iop_Add64));
}

/* Takes the last event back if `guard` holds, or always if it is NULL. */
static void add_retraction(IRSB *out, IRExpr *guard)
{
    IRExpr *cursor = load_cursor(out);
    IRExpr *earlier = move_cursor(out, cursor, Iop_Sub64);
    store_cursor(out, guard == NULL ? earlier
                                    : compute(out, Ity_I64, IRExpr_ITE(guard, earlier, cursor)));
}

void instrument_enter(ThreadId thread)
{
    recorder_drain_if_full();
    VG_(set_shadow_regs_area)(thread, 1, 0, sizeof recorder_cursor, (UChar *)&recorder_cursor);
}

void instrument_leave(ThreadId thread)
{
    VG_(get_shadow_regs_area)(thread, (UChar *)&recorder_cursor, 1, 0, sizeof recorder_cursor);
}

static void drain_running_thread(void)
{
    instrument_leave(VG_(get_running_tid)());
    instrument_enter(VG_(get_running_tid)());
}

static void add_queue_check(IRSB *out)
{
    IRExpr *full = mkIRExpr_HWord((HWord)(recorder_queue + RECORDER_BATCH_EVENTS));
    IRDirty *call = unsafeIRDirty_0_N(0, "drain_running_thread",
                                      VG_(fnptr_to_fnentry)(drain_running_thread), mkIRExprVec_0());
    call->guard = compute(out, Ity_I1, IRExpr_Binop(Iop_CmpLE64U, full, load_cursor(out)));
    call->nFxState = 1; /* so that no load of the cursor moves across the call */
    call->fxState[0].fx = Ifx_Modify;
    call->fxState[0].offset = CURSOR_OFFSET;
    call->fxState[0].size = sizeof recorder_cursor;
    call->fxState[0].nRepeats = call->fxState[0].repeatLen = 0;
    addStmtToIRSB(out, IRStmt_Dirty(call));
}

static Bool is_short_hop(const program_t *program, Addr start, Addr end, const IRConst *target)
{
    const Addr to = target->Ico.U64;
    return to >= end && to / ZONE_BYTES == start / ZONE_BYTES && program_has_code_at(program, to);
}

/* A block that can only go forward within its zone need not check the queue: a chain of them adds
 * at most one event for each byte of the zone. Every other way out of such a chain (a signal, a
 * system call, another thread) goes through the scheduler, which checks too. */
static Bool must_check(const program_t *program, const IRSB *block, Addr start, Addr end)
{
    for (Int i = 0; i < block->stmts_used; i++) {
        const IRStmt *statement = block->stmts[i];
        if (statement->tag == Ist_Exit && statement->Ist.Exit.jk == Ijk_Boring &&
            !is_short_hop(program, start, end, statement->Ist.Exit.dst))
            return True;
    }
    return block->next->tag != Iex_Const ||
           !is_short_hop(program, start, end, block->next->Iex.Const.con);
}

static void copy_instruction(IRSB *out, const IRSB *block, const instruction_t *it, Bool retracts)
{
    for (Int i = it->first; i < it->end; i++) {
        if (retracts && exits_to(block->stmts[i], it->address))
            add_retraction(out, block->stmts[i]->Ist.Exit.guard);
        addStmtToIRSB(out, block->stmts[i]);
    }
    if (retracts && it->end == block->stmts_used && ends_by_going_to(block, it->address))
        add_retraction(out, NULL);
}

static void copy_span(IRSB *out, const program_t *program, const IRSB *block,
                      const instruction_t *list, Int length)
{
    const instruction_t *last = &list[length - 1];
    const profile_span_t span = {
        .address = list->address - program->bias,
        .size_bytes = (uint32_t)(last->address + last->size_bytes - list->address),
        .instructions = (uint16_t)length,
        .ends_fragment = last->branches,
    };
    add_event(out, recorder_handle_of(span));
    for (Int i = 0; i < length; i++)
        copy_instruction(out, block, &list[i], list[i].repeats);
}

static Int list_instructions(const IRSB *block, instruction_t list[MAX_BLOCK_INSTRUCTIONS])
{
    Int count = 0;
    for (Int i = 0; i < block->stmts_used; i++) {
        if (block->stmts[i]->tag != Ist_IMark)
            continue;
        tl_assert(count < MAX_BLOCK_INSTRUCTIONS);
        list[count++] = describe(block, i);
    }
    return count;
}

IRSB *instrument_block(const program_t *program, IRSB *block)
{
    instruction_t list[MAX_BLOCK_INSTRUCTIONS];
    const Int count = list_instructions(block, list);
    if (count == 0 || !is_recorded(program, &list[0]))
        return block;
    IRSB *out = deepCopyIRSBExceptStmts(block);
    for (Int i = 0; i < list[0].first; i++)
        addStmtToIRSB(out, block->stmts[i]);
    const instruction_t *last = &list[count - 1];
    if (must_check(program, block, list[0].address, last->address + last->size_bytes))
        add_queue_check(out);
    Int done = 0;
    while (done < count && is_recorded(program, &list[done])) {
        const Int length = span_length(program, list + done, count - done);
        copy_span(out, program, block, list + done, length);
        done += length;
    }
    for (; done < count; done++)
        copy_instruction(out, block, &list[done], False);
    return out;
}
