/* Hazards in the instructions that ARMv8.1-M adds. helium.c says what each returns. */
#include "asm.inc"

/* Its body is longer than a small buffer, and makes a call. */
function counted_loop, 2
    push {r4, lr}
    movs r4, #0
    wls lr, r0, 2f
1:  push {r0, lr}
    mov r0, r4
    bl evict
    mov r4, r0
    pop {r0, lr}
    .rept 200
    adds r4, #1
    .endr
    le lr, 1b
2:  movs r0, #3
    dls lr, r0
3:  adds r4, #2
    le lr, 3b
    mov r0, r4
    pop {r4, pc}
end counted_loop

function sum_bytes
    push {r4, lr}
    movs r2, #0
    wlstp.8 lr, r1, 2f
1:  vldrb.u8 q0, [r0], #16
    vaddva.u8 r2, q0
    letp lr, 1b
2:  mov r0, r2
    pop {r4, pc}
end sum_bytes

/* The predicate is live across a call, and there are blocks wherever a unit might end. */
function count_lanes
    push {r4, lr}
    vpush {d8-d11}
    vctp.32 r0
    vmov.i32 q4, #0
    vmov.i32 q5, #1
    bl evict
    .rept 40
    vpstttt
    .rept 4
    vaddt.i32 q4, q4, q5
    .endr
    vmov.i32 q5, #1
    .endr
    vaddv.u32 r0, q4
    vpop {d8-d11}
    pop {r4, pc}
end count_lanes

function half_literal, 2
    vldr.16 s0, 1f
    vcvt.u32.f16 s0, s0
    vmov r0, s0
    bx lr
    .short 0
1:  .short 0x5640 /* 100 */
end half_literal

function select_and_clear
    push {r4, lr}
    mov r4, r0
    bl evict
    cmp r4, #5
    csinc r0, r0, zr, lo
    mov r1, r0
    clrm {r1, apsr}
    adds r0, r1
    pop {r4, pc}
end select_and_clear

function spoil_vectors
    movs r0, #0
    vctp.8 r0
    vmov.i32 q0, #0xff
    bx lr
end spoil_vectors
