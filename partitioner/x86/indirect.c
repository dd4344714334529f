/* Having a lookup at each jump spares a gate's saves and branches, and lets the processor predict
 * each apart. One that must keep the flags compares by `not`, `lea` and `jrcxz`. */
#include "partitioner/x86/indirect.h"

#include "formats/base/le.h"
#include "formats/image/x86_gates.h"
#include "partitioner/x86/survey.h"

enum { RCX = 1, RDX = 2, REX = 0x40, REX_WIDE = 0x48, OP_PUSH_REGISTER = 0x50, OP_JRCXZ = 0xe3 };
enum { OP_PUSH = 0xff, PUSH_OPERATION = 6, OP_LOAD = 0x8b };

#define LOAD_FROM_MAP 0xcd0c8b48    /* mov ...(,%rcx,8), %rcx */
#define STORE_RELATIVE 0x0d8948     /* mov %rcx, ...(%rip) */
#define STORE_ON_STACK 0xe8244c8948 /* mov %rcx, -24(%rsp) */
#define JUMP_FROM_STACK 0xe82464ff  /* jmp *-24(%rsp) */
#define INVERT_RCX 0xd1f748
#define RESTORE_RCX 0xf8244c8b48 /* mov -8(%rsp), %rcx */
#define RESTORE_RDX 0xf024548b48 /* mov -16(%rsp), %rdx */
#define RESTORE_RDX_PAST_PUSH 0xf824548b48

static void put(draft_t *draft, uint64_t value, size_t width_bytes)
{
    bytes_append_le(&draft->code, value, width_bytes);
}

static void put_distance(draft_t *draft, uint64_t address)
{
    PUSH(draft->relocations, (uint32_t)draft->code.count);
    put(draft, address - (draft->code.count + 4), 4);
}

static void put_place(draft_t *draft, uint64_t past_first_gate)
{
    put_distance(draft, draft->program->gate_address - draft->program->base + past_first_gate);
}

void x86_put_gate(draft_t *draft, uint8_t opcode, uint32_t gate)
{
    put(draft, opcode, 1);
    put_place(draft, (uint64_t)gate * X86_GATE_BYTES);
}

static const uint8_t *modrm_of(const x86_last_t *last)
{
    return last->bytes + last->parsed.opcode_at + 1;
}

/* The bits of its REX prefix that extend the operand's registers. */
static uint8_t extension_of(const x86_last_t *last)
{
    const uint8_t *opcode = modrm_of(last) - 1;
    return last->parsed.opcode_at && (opcode[-1] & 0xf0) == REX ? opcode[-1] & 3 : 0;
}

/* Writes another instruction with the same operand. `rex` is 0 if it needs no such prefix. */
static void put_with_operand(draft_t *draft, const x86_last_t *last, uint8_t rex, uint8_t opcode,
                             unsigned middle, uint32_t lowered_bytes)
{
    const uint8_t *modrm = modrm_of(last);
    const uint8_t extension = extension_of(last);
    const int mod = *modrm >> 6;
    for (uint8_t i = 0; i < last->parsed.opcode_at; i++)
        if (last->bytes[i] == 0x64 || last->bytes[i] == 0x65 || last->bytes[i] == 0x67)
            put(draft, last->bytes[i], 1);
    if (rex || extension)
        put(draft, (unsigned)REX | rex | extension, 1);
    if (mod == 3 && opcode == OP_PUSH) {
        put(draft, OP_PUSH_REGISTER | (*modrm & 7U), 1);
        return;
    }
    put(draft, opcode, 1);
    if (lowered_bytes && mod != 3 && (*modrm & 7) == 4 && (modrm[1] & 7) == 4 && !(extension & 1)) {
        const int32_t old = mod == 0   ? 0
                            : mod == 1 ? (int8_t)modrm[2]
                                       : (int32_t)le_get32(modrm + 2);
        put(draft, 0x84U | middle << 3 | (unsigned)modrm[1] << 8, 2);
        put(draft, (uint32_t)old + lowered_bytes, 4);
        return;
    }
    put(draft, (*modrm & 0xc7U) | middle << 3, 1);
    if (last->parsed.rip_at)
        put_distance(draft, survey_target(last->address, &last->parsed));
    else
        bytes_append(&draft->code, modrm + 1,
                     (size_t)(last->parsed.size_bytes - last->parsed.opcode_at - 2));
}

void x86_put_push(draft_t *draft, const x86_last_t *last, uint32_t lowered_bytes)
{
    put_with_operand(draft, last, 0, OP_PUSH, PUSH_OPERATION, lowered_bytes);
}

/* movzwl holder, %ecx */
static void put_slot(draft_t *draft, unsigned holder)
{
    put(draft, (REX | holder >> 3) | 0xb70f00U | (0xc8U | (holder & 7)) << 24, 4);
}

/* Ends with a short branch, for a miss, that leads nowhere yet. Returns the end of that. */
static size_t put_test(draft_t *draft, unsigned holder, bool spares_flags)
{
    put_slot(draft, holder);
    if (spares_flags) {
        /* cmp keys(,%rcx,8), holder */
        put(draft, (REX_WIDE | holder >> 3 << 2) | 0xcd003b00U | (4 | (holder & 7) << 3) << 16, 4);
        put_place(draft, X86_PLACE_KEYS);
        put(draft, X86_OP_BRANCH_IF_DIFFERENT, X86_SHORT_BRANCH_BYTES);
        return draft->code.count;
    }
    put(draft, LOAD_FROM_MAP, 4);
    put_place(draft, X86_PLACE_KEYS);
    put(draft, INVERT_RCX, 3);
    /* lea 1(%rcx,holder), %rcx */
    put(draft, (REX_WIDE | holder >> 3 << 1) | 0x4c8d00U | ((holder & 7) << 3 | RCX) << 24, 4);
    put(draft, 1, 1);
    put(draft, OP_JRCXZ | X86_SHORT_BRANCH_BYTES << 8, X86_SHORT_BRANCH_BYTES);
    put(draft, X86_OP_SHORT_JUMP, X86_SHORT_BRANCH_BYTES);
    const size_t end = draft->code.count;
    put_slot(draft, holder);
    return end;
}

/* Once a deep jump has stepped up, a signal may overwrite what lay below. */
static void put_hit(draft_t *draft, size_t rdx_bytes, bool is_deep)
{
    put(draft, LOAD_FROM_MAP, 4);
    put_place(draft, X86_PLACE_TARGETS);
    put(draft, is_deep ? STORE_RELATIVE : STORE_ON_STACK, is_deep ? 3 : X86_SAVE_BYTES);
    if (is_deep)
        put_place(draft, X86_PLACE_TARGET);
    put(draft, RESTORE_RCX, X86_SAVE_BYTES);
    put(draft, RESTORE_RDX, rdx_bytes);
    if (is_deep) {
        put(draft, X86_STEP_UP, X86_STEP_UP_BYTES);
        put(draft, X86_OP_JUMP_RELATIVE, 2);
        put_place(draft, X86_PLACE_TARGET);
    } else {
        put(draft, JUMP_FROM_STACK, 4);
    }
}

void x86_put_lookup(draft_t *draft, const x86_last_t *last, bool is_deep, bool spares_flags)
{
    const uint8_t modrm = *modrm_of(last);
    const unsigned named = (modrm & 7U) | (extension_of(last) & 1U) << 3;
    const bool borrows_rdx = modrm >> 6 != 3 || named == RCX;
    const unsigned holder = borrows_rdx ? RDX : named;
    const size_t rdx_bytes = borrows_rdx ? X86_SAVE_BYTES : 0;
    put(draft, X86_STEP_DOWN, is_deep ? X86_STEP_DOWN_BYTES : 0);
    put(draft, X86_SAVE_RDX, rdx_bytes);
    if (borrows_rdx)
        put_with_operand(draft, last, REX_WIDE, OP_LOAD, RDX, is_deep ? X86_RED_ZONE_BYTES : 0);
    put(draft, X86_SAVE_RCX, X86_SAVE_BYTES);
    const size_t branch_end = put_test(draft, holder, spares_flags);
    put_hit(draft, rdx_bytes, is_deep);
    draft->code.items[branch_end - 1] = (uint8_t)(draft->code.count - branch_end);
    put(draft, RESTORE_RCX, X86_SAVE_BYTES);
    put(draft, (REX | holder >> 3) | (OP_PUSH_REGISTER | (holder & 7)) << 8, 2);
    put(draft, RESTORE_RDX_PAST_PUSH, rdx_bytes);
    x86_put_gate(draft, X86_OP_JUMP, is_deep ? X86_GATE_RETURN_DEEP : X86_GATE_RETURN);
}
