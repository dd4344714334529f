/* For sweep.c with SWEEP_FAR: functions that take room in the buffer if each is one unit, and return
 * at once. */
#include "asm.inc"

.macro ballast name, halfwords
function \name
    bx lr
    .rept \halfwords
    adds r0, #1
    .endr
    bx lr
end \name
.endm

ballast take_over_2k, 1030
ballast take_nearly_4k, 2016
