/* Constants that look like padding, for a script that puts them among the code. */
#include "tests/programs/kinds/kind.h"

#define PRINTS(name, text)                                                                         \
    NOINLINE static void name(void)                                                                \
    {                                                                                              \
        print(text);                                                                               \
    }

PRINTS(open, "<")
PRINTS(nothing, "")
PRINTS(letter, "q")
PRINTS(high, "\xff")
PRINTS(close, ">\n")

void test(void)
{
    const uint32_t *zeros;
    __asm__(".pushsection .rodata.zeros, \"a\"\n.balign 4\n1: .word 0, 0\n.popsection\n ldr %0, =1b"
            : "=r"(zeros));
    open();
    nothing();
    letter();
    high();
    close();
    show(stir(zeros[1]));
}
