/* The ways into the runtime. A gate saves the flags and every general register in a frame_t, calls
 * C code that uses no other register, restores them, and goes where the frame then says.
 *
 * On entry, the operands that formats/x86_gates.h lists are on the stack, and nothing below the
 * stack pointer is live. A signal may arrive at any instruction: signals.c works out from the labels
 * here how far the gate had come, so the stack pointer changes only right at them. */
#include "runtime/x86_linux/gates.h"

/* In the order of the kernel's signal context. */
#define EACH_REGISTER .irp register, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, rax, rcx

.macro label name
    .globl \name
    .hidden \name
\name:
.endm

.macro gate kind, path
    .org (\kind) * X86_GATE_BYTES, 0xcc
    lea 8 - FRAME_BYTES(%rsp), %rsp
    movq $\kind, FRAME_KIND - 8(%rsp)
    jmp \path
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

    .section .text.gates, "ax", @progbits
label gates
    gate X86_GATE_JUMP, gate_saving
    gate X86_GATE_JUMP_DEEP, gate_saving
    gate X86_GATE_RETURN, gate_saving
    gate X86_GATE_RETURN_DEEP, gate_saving
    gate X86_GATE_CALL, gate_saving
    gate X86_GATE_CALL_INDIRECT, gate_saving
    gate GATE_DOOR, gate_arriving
    gate GATE_DOOR_DEEP, gate_arriving
    gate GATE_START, gate_arriving

/* From outside the buffer. Until the jump, this uses nothing but the stack. */
label gate_arriving
    save_registers
    call_with_frame port_arrive
    jmp gate_saved

label gate_saving
    save_registers
label gate_saved
    mov %rsp, port_owner(%rip)
    call_with_frame port_pass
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

/* A handler returns here, with the stack pointer at its context. */
label signal_restorer
    mov %rsp, %rbx
    lea -8 - FRAME_BYTES(%rsp), %rsp
    and $-16, %rsp
    mov %rbx, %rdi
    mov %rsp, %rsi
    call signal_prepare_return
    mov %rbx, %rsp
    mov $15, %eax /* rt_sigreturn */
    syscall

/* The compiler may call this. */
label memcpy
    mov %rdi, %rax
    mov %rdx, %rcx
    rep movsb
    ret

    .section .note.GNU-stack, "", @progbits
