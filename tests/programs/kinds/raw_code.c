/* Instructions written as numbers: at a function's start, after a call, as a branch and its target,
 * and as the return. */
#include "tests/programs/kinds/kind.h"

uint32_t numbers(uint32_t value);
__asm__(".syntax unified\n.text\n.thumb_func\n.type numbers, %function\n"
        "numbers: .short 0xb510\n" /* push {r4, lr} */
        " bl stir\n"
        " .short 0x3005\n" /* adds r0, #5 */
        " adds r0, #1\n"
        " .short 0xba00, 0xe000\n" /* rev r0, r0; b over the next */
        " udf #0\n"
        " .word 0x8f4ff3bf\n" /* dsb */
        " ldr r4, =0x12345678\n"
        " eors r0, r4\n"
        " .short 0xbd10\n" /* pop {r4, pc} */
        " .ltorg\n.size numbers, . - numbers");

void test(void)
{
    show(numbers(1));
    show(numbers(2));
}
