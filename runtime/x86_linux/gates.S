/* The ways into the runtime.
 *
 * A fast path borrows up to three registers, follows a link (links.c) and jumps. If there is no
 * link, it gives them back and takes the slow path. That saves the flags and every general register
 * in a frame_t, calls C code that uses no other register, restores them, and goes where the frame
 * then says.
 *
 * On entry, the operands that formats/image/x86_gates.h lists are on the stack, and nothing below the
 * stack pointer is live. A signal may arrive at any instruction: signals.c works out from the steps
 * and labels here how far the gate had come, so the stack pointer changes only right at them. */
#include "runtime/x86_linux/gates.h"

/* In the order of the kernel's signal context. */
#define EACH_REGISTER .irp register, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, rax, rcx

.macro label name
    .globl \name
    .hidden \name
\name:
.endm

/* Adds a step_t. The stack pointer that counts is `distance` above the real one. */
.macro step kind, borrowed=0, distance=0
.Lstep\@:
    .pushsection .rodata.steps, "a"
    .short .Lstep\@ - gates, \distance
    .byte \kind, \borrowed
    .popsection
.endm

.macro gate number, kind
    .org (\number) * X86_GATE_BYTES, X86_OP_BREAKPOINT
    step \kind
.endm

.macro go_slowly kind, step_kind, path=gate_saving
    step \step_kind
    lea 8 - FRAME_BYTES(%rsp), %rsp
    step \step_kind, 0, (FRAME_BYTES - 8)
    movq $\kind, FRAME_KIND - 8(%rsp)
    jmp \path
.endm

.macro slow_gate kind
    gate \kind, \kind
    go_slowly \kind, \kind
.endm

.macro borrow_two
    mov %rax, -8(%rsp)
    mov %rcx, -16(%rsp)
.endm

.macro give_back_two
    mov -8(%rsp), %rax
    mov -16(%rsp), %rcx
.endm

.macro borrow_flags kind
    lahf
    seto %al
    step \kind, BORROWED_FLAGS
.endm

.macro borrow_all kind
    borrow_two
    mov %rdx, -24(%rsp)
    step \kind, BORROWED_THREE
    borrow_flags \kind
.endm

/* The instruction ends with the address of the map's keys or targets, which map_start fills
 * in. */
#define MAP 0
.macro with_map part, instruction:vararg
    \instruction
.Lmap\@:
    .pushsection .rodata.map_uses, "a"
    .short .Lmap\@ - 4 - gates, \part
    .popsection
.endm

#define USE_KEYS with_map 0,
#define USE_TARGETS with_map 1,

.macro borrow_for_map kind
    mov %rcx, -16(%rsp)
    mov %rdx, -24(%rsp)
    step \kind, BORROWED_NO_RAX
.endm

.macro give_back_from_map
    mov -16(%rsp), %rcx
    mov -24(%rsp), %rdx
.endm

/* Sets port_target to the code of the address in rdx, or goes to `missing`. */
.macro search_map missing
    movzwl %dx, %ecx
    USE_KEYS cmp MAP(,%rcx,8), %rdx
    jne \missing
    USE_TARGETS mov MAP(,%rcx,8), %rcx
    mov %rcx, port_target(%rip)
.endm

.macro give_back_all kind, distance=0
    step \kind, BORROWED_FLAGS, \distance
    add $127, %al /* overflows if it was 1 */
    sahf
    step \kind, BORROWED_THREE, \distance
    give_back_two
    mov -24(%rsp), %rdx
.endm

/* Sets port_target to the code of the address in rdx, or goes to `outside` if that is not paged, or
 * to `missing`. A bucket's shortcut is tried first, and is then set from its chain. */
.macro find_target kind, outside, missing
    imul $LINK_HASH_FACTOR, %edx, %ecx
    shr $LINK_HASH_SHIFT, %ecx
    and link_shortcut_mask(%rip), %ecx
    add link_shortcuts(%rip), %rcx
    cmp (%rcx), %rdx
    jne .Lchain\@
    mov 8(%rcx), %rcx
    mov %rcx, port_target(%rip)
.Lfound\@:
    .subsection 1
.Lchain\@:
    step \kind, BORROWED_FLAGS
    mov %rcx, link_last_shortcut(%rip)
    sub link_shortcuts(%rip), %rcx
    shr %ecx
    add link_buckets(%rip), %rcx
.Lnext\@:
    mov (%rcx), %rcx
    test %rcx, %rcx
    jz \missing
    cmp LINK_ADDRESS(%rcx), %rdx
    jne .Lnext\@
    mov LINK_TARGET(%rcx), %rcx
    mov %rcx, port_target(%rip)
    cmp %rcx, %rdx
    je \outside
    mov link_last_shortcut(%rip), %rcx
    mov %rdx, (%rcx)
    mov port_target(%rip), %rdx
    mov %rdx, 8(%rcx)
    jmp .Lfound\@
    .subsection 0
.endm

.macro arrive dropped_bytes
    lea \dropped_bytes(%rsp), %rsp
    step STEP_ARRIVE
    jmp *port_target(%rip)
.endm

/* Gives up the buffer and goes to the address on the stack. */
.macro leave_to_top
    step X86_GATE_RETURN
    movq $OWNER_NONE, port_owner(%rip)
    step STEP_OUTSIDE
    lea 8(%rsp), %rsp
    jmp *-8(%rsp)
.endm

/* The same from below the red zone, where a signal would overwrite an address that was popped. */
.macro leave_to_deep_top
    step X86_GATE_RETURN_DEEP
    movq $OWNER_NONE, port_owner(%rip)
    step STEP_OUTSIDE
    ret $X86_RED_ZONE_BYTES
.endm

/* Puts the target of a linked call's link in rcx, and its address in rax. */
.macro read_link
    borrow_two
    step STEP_REWIND, BORROWED_TWO
    mov (%rsp), %rax
    movzwl (%rax), %eax
    mov link_pool(%rip), %rcx
    lea (%rax,%rax,4), %eax
    lea (%rcx,%rax,8), %rax
    mov LINK_TARGET(%rax), %rcx
    mov LINK_ADDRESS(%rax), %rax
.endm

/* Swaps the place of a linked call, on the stack, for its link's address; and sets port_target. */
.macro follow_link kind
    read_link
    mov %rcx, port_target(%rip)
    mov %rax, (%rsp)
    step \kind, BORROWED_TWO
    give_back_two
.endm

/* Swaps an indirect call's target, on the stack, for the return address that its record holds. */
.macro put_return_address
    mov (%rsp), %rdx
    mov port_records(%rip), %rcx
    mov -8(%rdx,%rcx), %rdx
    mov port_records + 8(%rip), %rcx
    shr %cl, %rdx
    add port_records + 16(%rip), %rdx
    mov %rdx, 8(%rsp)
.endm

.macro finish_indirect_call
    step X86_GATE_CALL_INDIRECT, BORROWED_FLAGS
    put_return_address
    give_back_all STEP_ARRIVE, 8
.endm

/* Goes on at `place` in the copy of the thread whose id is in ecx, if its hint names that. */
.macro go_to_own_copy place, otherwise
    and $THREAD_HINTS - 1, %ecx
    lea thread_hints(%rip), %rdx
    mov (%rdx,%rcx,8), %rdx
    test %rdx, %rdx
    jz \otherwise
    mov thread_id_at(%rip), %rcx
    mov %fs:(%rcx), %ecx
    cmp (%rdx), %ecx
    jne \otherwise
    lea thread_holder(%rip), %rcx
    sub %rcx, %rdx
    lea \place(%rip), %rcx
    add %rcx, %rdx
    jmp *%rdx
.endm

/* With the address on the stack, takes this thread's buffer if it is free, and goes on at `lookup`
 * as a gate of that kind. Another thread's copy of this code is entered at the same place. */
.macro door number, kind, lookup
    mov thread_id_at(%rip), %rcx
    cmp $THREAD_ID_NEEDLESS, %rcx
    jb 3f
    je 1f
    mov %fs:(%rcx), %ecx
    cmp thread_holder(%rip), %ecx
    jne 2f
1:  cmpq $OWNER_NONE, port_owner(%rip)
    jne 3f
    movq $OWNER_BUFFER, port_owner(%rip)
    step \kind, BORROWED_FLAGS
    jmp \lookup
    step STEP_OUTSIDE
2:  go_to_own_copy 1b, 3f
3:  give_back_all STEP_OUTSIDE
    go_slowly \number, STEP_OUTSIDE, gate_arriving
.endm

/* Turns the offset in the text that is on the stack into an address. */
.macro add_base
    lea gates(%rip), %rdx
    add port_setup + SETUP_BASE(%rip), %rdx
    sub thread_code_distance(%rip), %rdx
    add %rdx, (%rsp)
.endm

/* The same for an offset on the stack, where the flags may change. It sets port_target. */
.macro quick_door
    borrow_for_map STEP_OUTSIDE
    mov thread_id_at(%rip), %rcx
    cmp $THREAD_ID_NEEDLESS, %rcx
    jb .Lplain\@
    je 1f
    mov %fs:(%rcx), %ecx
    cmp thread_holder(%rip), %ecx
    jne 2f
1:  cmpq $OWNER_NONE, port_owner(%rip)
    jne .Lplain\@
    mov port_text(%rip), %rdx
    add (%rsp), %rdx
    mov %rdx, (%rsp)
    movq $OWNER_BUFFER, port_owner(%rip)
    step X86_GATE_RETURN, BORROWED_NO_RAX
    search_map .Lquick_door_misses
    give_back_from_map
    .subsection 1
    step STEP_OUTSIDE
2:  go_to_own_copy 1b, .Lplain\@
.Lplain\@:
    give_back_from_map
    jmp gates + GATE_DOOR_STUB * X86_GATE_BYTES
    .subsection 0
.endm

.macro save_registers
    .set .Lat, FRAME_REGISTERS - 8
    EACH_REGISTER
    mov %\register, .Lat(%rsp)
    .set .Lat, .Lat + 8
    .endr
    pushfq
.endm

.macro call_with_frame function
    mov %rsp, %rbx
    mov %rsp, %rdi
    and $-16, %rsp
    cld
    call \function
    mov %rbx, %rsp
.endm

    .section .rodata.steps, "a"
    .p2align 1
label gate_steps

    .section .rodata.map_uses, "a"
    .p2align 1
label gate_map_uses

    .section .text.gates, "ax", @progbits
label gates
    slow_gate X86_GATE_JUMP
    slow_gate X86_GATE_JUMP_DEEP

    gate X86_GATE_RETURN, X86_GATE_RETURN
    borrow_all X86_GATE_RETURN
.Lreturn:
    mov (%rsp), %rdx
    find_target X86_GATE_RETURN, 1f, 2f
    give_back_all X86_GATE_RETURN
    arrive 8
1:  give_back_all X86_GATE_RETURN
    leave_to_top
2:  give_back_all X86_GATE_RETURN
    go_slowly X86_GATE_RETURN, X86_GATE_RETURN

    gate X86_GATE_RETURN_DEEP, X86_GATE_RETURN_DEEP
    borrow_all X86_GATE_RETURN_DEEP
.Lreturn_deep:
    mov (%rsp), %rdx
    find_target X86_GATE_RETURN_DEEP, 1f, 2f
    give_back_all X86_GATE_RETURN_DEEP
    arrive GATE_EXIT_BYTES
1:  give_back_all X86_GATE_RETURN_DEEP
    leave_to_deep_top
2:  give_back_all X86_GATE_RETURN_DEEP
    go_slowly X86_GATE_RETURN_DEEP, X86_GATE_RETURN_DEEP

    slow_gate X86_GATE_CALL

    gate X86_GATE_CALL_INDIRECT, X86_GATE_CALL_INDIRECT
    borrow_all X86_GATE_CALL_INDIRECT
    mov 8(%rsp), %rdx
    find_target X86_GATE_CALL_INDIRECT, 1f, 2f
    finish_indirect_call
    arrive 8
    .subsection 1
1:  finish_indirect_call
    lea 8(%rsp), %rsp
    step STEP_ARRIVE
    push port_target(%rip)
    leave_to_top
2:  give_back_all X86_GATE_CALL_INDIRECT
    go_slowly X86_GATE_CALL_INDIRECT, X86_GATE_CALL_INDIRECT
    .subsection 0

    slow_gate X86_GATE_CALL_WIDE
    slow_gate X86_GATE_CALL_PAIRED

/* It swaps the address on the stack for that of its code, which a signal understands as well. */
    gate X86_GATE_RETURN_PAIRED, X86_GATE_RETURN
    borrow_for_map X86_GATE_RETURN
    mov (%rsp), %rdx
    movzwl %dx, %ecx
    USE_KEYS mov MAP(,%rcx,8), %rcx
    not %rcx
    lea 1(%rcx,%rdx), %rcx
    jrcxz 1f
    jmp 2f
1:  movzwl %dx, %ecx
    USE_TARGETS mov MAP(,%rcx,8), %rcx
    mov %rcx, (%rsp)
    give_back_from_map
    ret
2:  give_back_from_map
.Lreturn_by_hash:
    step X86_GATE_RETURN
    borrow_all X86_GATE_RETURN
    mov (%rsp), %rdx
    find_target X86_GATE_RETURN, 1f, 2f
    mov port_target(%rip), %rcx
    mov %rcx, (%rsp)
    give_back_all X86_GATE_RETURN
    ret
    .subsection 1
1:  give_back_all X86_GATE_RETURN
    movq $OWNER_NONE, port_owner(%rip)
    step STEP_OUTSIDE
    ret
2:  give_back_all X86_GATE_RETURN
    go_slowly X86_GATE_RETURN, X86_GATE_RETURN
    .subsection 0

    gate X86_GATE_RETURN_QUICK, X86_GATE_RETURN
    mov %rcx, -16(%rsp)
    step X86_GATE_RETURN, BORROWED_RCX
    movzwl (%rsp), %ecx
    USE_TARGETS push MAP(,%rcx,8)
    step X86_GATE_RETURN, BORROWED_RCX, 8
    USE_KEYS mov MAP(,%rcx,8), %rcx
    cmp %rcx, 8(%rsp)
    mov -8(%rsp), %rcx
    jne 1f
    ret $8
1:  lea 8(%rsp), %rsp
    step X86_GATE_RETURN
    jmp .Lreturn_by_hash

    gate X86_GATE_CALL_QUICK, X86_GATE_CALL_INDIRECT
    borrow_for_map X86_GATE_CALL_INDIRECT
    mov 8(%rsp), %rdx
    search_map 1f
    put_return_address
    step STEP_ARRIVE, BORROWED_NO_RAX, 8
    give_back_from_map
    arrive 8
    step X86_GATE_CALL_INDIRECT, BORROWED_NO_RAX
1:  give_back_from_map
    jmp gates + X86_GATE_CALL_INDIRECT * X86_GATE_BYTES

    gate GATE_CALL_LINKED, STEP_REWIND
    follow_link STEP_ARRIVE
    jmp *port_target(%rip)

    gate GATE_CALL_OUT, STEP_REWIND
    follow_link STEP_ARRIVE
    push port_target(%rip)
    leave_to_top

    gate GATE_JUMP_OUT, STEP_REWIND
    follow_link X86_GATE_RETURN
    leave_to_top

    gate GATE_JUMP_OUT_DEEP, STEP_REWIND
    follow_link X86_GATE_RETURN_DEEP
    leave_to_deep_top

    gate GATE_LEAVE, X86_GATE_RETURN
    leave_to_top

/* Once a library's return is mispredicted, so is the next one. */
    gate GATE_TAIL_CALL, X86_GATE_RETURN
    movq $OWNER_NONE, port_owner(%rip)
    step STEP_OUTSIDE
    mov 8(%rsp), %r11
    sub $SHORT_PAD_BYTES, %r11
    sub port_text(%rip), %r11
    cmp port_text_bytes(%rip), %r11
    jae 1f
    add port_text(%rip), %r11
    cmpw $SHORT_PAD & 0xffff, (%r11)
    jne 1f
    cmpb $SHORT_PAD >> 16, 2(%r11)
    jne 1f
    mov %r11, 8(%rsp)
    pop %r11
    movb $1, went_by_pad(%rip)
1:  lea 8(%rsp), %rsp
    jmp *-8(%rsp)

    gate GATE_CALL_BY_PAD, STEP_REWIND
    add link_pool(%rip), %r11
    push LINK_ADDRESS(%r11)
    step STEP_REWIND, 0, 8
    mov LINK_TARGET(%r11), %r11
    movb $1, went_by_pad(%rip)
    movq $OWNER_NONE, port_owner(%rip)
    step STEP_OUTSIDE
    pop (%rsp)
    lea 8(%rsp), %rsp
    jmp *-8(%rsp)

    .lcomm went_by_pad, 1

    gate GATE_DOOR, STEP_OUTSIDE
    borrow_all STEP_OUTSIDE
    subq $X86_BRANCH_BYTES, (%rsp)
    door GATE_DOOR, X86_GATE_RETURN, .Lreturn

    gate GATE_DOOR_STUB, STEP_OUTSIDE
    borrow_all STEP_OUTSIDE
    add_base
    door GATE_DOOR, X86_GATE_RETURN, .Lreturn

    gate GATE_DOOR_QUICK, STEP_OUTSIDE
    quick_door
    arrive 8

/* On the way to the pad there was a call from the buffer, which the processor expects a return to. */
    gate GATE_DOOR_PADDED, STEP_OUTSIDE
    quick_door
    cmpb $0, went_by_pad(%rip)
    je 1f
    movb $0, went_by_pad(%rip)
    push port_target(%rip)
    step X86_GATE_RETURN, 0, 8
    ret $8
    step X86_GATE_RETURN
1:  arrive 8

    gate GATE_DOOR_DEEP, STEP_OUTSIDE
    borrow_all STEP_OUTSIDE
    add_base
    door GATE_DOOR_DEEP, X86_GATE_RETURN_DEEP, .Lreturn_deep

    gate GATE_START, STEP_OUTSIDE
    go_slowly GATE_START, STEP_OUTSIDE, gate_arriving
    .org GATE_START * X86_GATE_BYTES + GATE_DEBUG_HOOK_AT, X86_OP_BREAKPOINT
label debug_hook
    ret
    .org GATE_START * X86_GATE_BYTES + GATE_TEXT_MAKE_AT, X86_OP_BREAKPOINT
    jmp text_make

    .subsection 1
    step X86_GATE_RETURN, BORROWED_NO_RAX
.Lquick_door_misses:
    give_back_from_map
    jmp gates + X86_GATE_RETURN * X86_GATE_BYTES

    .pushsection .rodata.steps, "a"
label gate_steps_end
    .popsection
    .pushsection .rodata.map_uses, "a"
label gate_map_uses_end
    .popsection

/* From outside the buffer. It goes on in this thread's copy of the runtime, and until the last jump
 * uses nothing but the stack. */
label gate_arriving
    save_registers
    call_with_frame thread_find_copy
    lea 1f(%rip), %rcx
    add %rcx, %rax
    jmp *%rax
1:  call_with_frame port_arrive
    jmp gate_saved

label gate_saving
    save_registers
label gate_saved
    mov %rsp, port_owner(%rip)
    call_with_frame stack_pass
    mov %rax, port_owner(%rip)
label gate_restoring
    .set .Lat, FRAME_REGISTERS
    EACH_REGISTER
    mov .Lat(%rsp), %\register
    .set .Lat, .Lat + 8
    .endr
    popfq
label gate_restored
    mov FRAME_STACK - 8(%rsp), %rsp
label gate_leaving
    ret $X86_RED_ZONE_BYTES

/* It never runs. The unwind entry leads here from a frame that it cannot get past. */
label unwind_dead_end
    int3

/* A handler returns here, with the stack pointer at its context. An unwinder looks at the byte
 * before. */
.Lbefore_restorer:
    nop
label signal_restorer
    call_with_frame signal_prepare_return
1:  mov $15, %eax /* rt_sigreturn */
    syscall

/* Goes back to the context in rdi. */
label signal_go_back
    mov %rdi, %rsp
    jmp 1b

label unwind_personality
    jmp unwind_detach

/* The compiler may call these. */
label memset
    mov %rdi, %r8
    mov %esi, %eax
    mov %rdx, %rcx
    rep stosb
    mov %r8, %rax
    ret

label memcpy
    mov %rdi, %rax
    mov %rdx, %rcx
    rep movsb
    ret

#include "runtime/x86_linux/unwind_rules.inc"

    .section .note.GNU-stack, "", @progbits
