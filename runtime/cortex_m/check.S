/* copy_and_check of runtime/firmware/store.c, several words at a time. It follows the procedure
 * call standard: r0 is `to`, r1 `from`, r2 the end of `to`, and r3 the check. */
#include "runtime/cortex_m/gates.h"

#define FACTOR 0x9e3779b9 /* FIRMWARE_CHECK_FACTOR */
#define TURN 15           /* FIRMWARE_CHECK_TURN */

    .syntax unified
    .thumb
    .section .text.copy_and_check, "ax", %progbits
    .balign 4

.macro take words:vararg
#if PORT_READS
    ldm r0!, {\words}
#else
    ldm r1!, {\words}
    stm r0!, {\words}
#endif
.endm

.macro mix word
#if PORT_V7
    eor r3, \word, r3, ror #TURN
    mul r3, r3, r12
#else
    rors r3, r6
    eors r3, \word
    muls r3, r7
#endif
.endm

    .globl copy_and_check
    .type copy_and_check, %function
copy_and_check:
    push {r4-r7, lr}
#if PORT_V7
    ldr r12, =FACTOR
    subs r2, r0
    b 2f
1:  take r4
    mix r4
    subs r2, #4
    beq 4f
2:  tst r2, #12
    bne 1b
3:  take r4-r7
    .irp word, r4, r5, r6, r7
    mix \word
    .endr
    subs r2, #16
    bne 3b
#else
    movs r6, #TURN
    ldr r7, =FACTOR
    subs r4, r2, r0
    lsrs r4, #3
    bcc 1f
    take r5
    b 2f
1:  take r4, r5
    mix r4
2:  mix r5
    cmp r0, r2
    bne 1b
#endif
4:  mov r0, r3
    pop {r4-r7, pc}
    .ltorg
    .size copy_and_check, . - copy_and_check
