/* What lets gates.S serve both ARMv6-M and ARMv7-M. On ARMv6-M a macro that takes a constant changes
 * r0. */
#define LABEL(name) .globl name; name:
#define FUNCTION(name) .thumb_func; LABEL(name)

/* Whether a hook is called in the course of a sound run, and not only to report an error. */
#define CALLS_DRIVER (PORT_READS || PORT_IS_THIN)

#define EXC_RETURN 0xffffff00 /* and above */

/* Keeps the interrupt mask from r0, the flags from r3, and the registers that the masked code may
 * change. r7 then points at port.rt, and these are offsets from sp. */
#define SAVED_LR 28
#define PC_WORD 48
.macro save
#if PORT_V7
    push {r0, r3-r7, r12, lr}
#else
    mov r1, r12
    push {r0, r1, r3-r7, lr}
#endif
    ldr r7, port_address
.endm

/* Forward only. */
.macro if_zero reg, label
#if PORT_V7
    cbz \reg, \label
#else
    cmp \reg, #0
    beq.n \label
#endif
.endm

.macro if_not_zero reg, label
#if PORT_V7
    cbnz \reg, \label
#else
    cmp \reg, #0
    bne.n \label
#endif
.endm

.macro compare_constant reg, constant
#if PORT_V7
    cmp \reg, #\constant
#else
    ldr r0, =\constant
    cmp \reg, r0
#endif
.endm

.macro if_at_least reg, constant, label
    compare_constant \reg, \constant
    bcs.n \label
.endm

/* Sets the flags. */
.macro add_constant to, from, constant
#if PORT_V7
    adds \to, \from, #(\constant) & 0xffffffff
#else
    ldr r0, =\constant
    adds \to, \from, r0
#endif
.endm

/* `operation` is bics or orrs. */
.macro change_bits operation, reg, bits
#if PORT_V7
    \operation \reg, \reg, #\bits
#else
    ldr r0, =\bits
    \operation \reg, r0
#endif
.endm

.macro address_of reg, label
#if PORT_V7
    adr.w \reg, \label
#else
    ldr \reg, =\label
#endif
.endm
