/* A program whose builds differ in what they inline, and in code that only a run shows to be code.
 */
#include <stdio.h>

#ifdef INLINE
#define SHARED static inline __attribute__((always_inline))
#else
#define SHARED static __attribute__((noinline))
#endif
#define APART __attribute__((noinline))

static volatile unsigned sink;

SHARED void stir(unsigned rounds)
{
    for (unsigned i = 0; i < rounds; i++)
        sink = sink * 31 + i;
}

static APART void busy(unsigned rounds)
{
    stir(rounds * 1000);
    sink += 1;
}

static APART void idle(unsigned rounds)
{
    stir(rounds);
    sink += 2;
}

static APART void unused(unsigned rounds)
{
    stir(rounds + 7);
    sink += 3;
}

/* Nothing names the second of these, and the program computes its address. */
__asm__(".text\n"
        ".type first, @function\n"
        "first: xor %eax, %eax\n ret\n"
        ".size first, . - first\n"
        "lea 1(%rdi), %eax\n imul %edi, %eax\n add $5, %eax\n ret\n");
unsigned first(unsigned value);

int main(int argc, char **argv)
{
    (void)argv;
    volatile int distance = 3;
    unsigned (*second)(unsigned) = (unsigned (*)(unsigned))((char *)first + distance);
    busy((unsigned)argc * 10);
    idle((unsigned)argc);
    if (argc > 2)
        unused((unsigned)argc);
    printf("%u\n", second(sink));
    return 0;
}
