/* A few stores to a timer, around the place where a block must end, and one long row of them. It
 * prints the time that passed over each. */
#include "tests/programs/kinds/kind.h"

enum { SYSTICK_COUNT = 5, SYSTICK_TOP = 0xffffff };

/* The first store starts SysTick and the last stops it, so its value tells the time between them.
 */
#define TIMED(padding, stores)                                                                     \
    do {                                                                                           \
        SYSTICK_VALUE = 0;                                                                         \
        stir(0);                                                                                   \
        __asm__ volatile(".syntax unified\n.rept " #padding "\n adds r3, #1\n.endr\n"              \
                         "str %1, [%0]\n.rept " #stores "\n str %1, [%0]\n.endr\n str %2, [%0]"    \
                         :                                                                         \
                         : "l"(control), "l"(SYSTICK_COUNT), "l"(SYSTICK_COUNT - 1)                \
                         : "r3", "cc", "memory");                                                  \
        show((SYSTICK_TOP - SYSTICK_VALUE) / 128);                                                 \
    } while (0)

static volatile uintptr_t unknown = 0xe000e010;

void test(void)
{
    uintptr_t control = unknown;
    SYSTICK_RELOAD = SYSTICK_TOP;
    TIMED(25, 1);
    TIMED(27, 1);
    TIMED(28, 1);
    TIMED(29, 1);
    TIMED(30, 1);
    TIMED(31, 1);
    control = 0xe000e010;
    TIMED(0, 50);
}
