/* Ordinary compiled control flow: a switch, recursion, longjmp, and calls from the C library. */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 40 };

static jmp_buf escape;

static unsigned scramble(unsigned value)
{
    switch (value % 7) {
    case 0:
        return value * 3 + 1;
    case 1:
        return value ^ 0x55;
    case 2:
        return value / 3;
    case 3:
        return value > 100 && value < 900 ? value - 9 : value + 9;
    case 4:
        return value << 2;
    default:
        return scramble(value + 3) + 1;
    }
}

static int compare(const void *left, const void *right)
{
    const unsigned a = *(const unsigned *)left;
    const unsigned b = *(const unsigned *)right;
    return a < b ? -1 : a > b;
}

static void say_goodbye(void)
{
    puts("goodbye");
}

int main(void)
{
    static unsigned values[COUNT];
    atexit(say_goodbye);
    for (unsigned i = 0; i < COUNT; i++)
        values[i] = scramble(i * 37);
    qsort(values, COUNT, sizeof *values, compare);
    if (setjmp(escape) == 0)
        longjmp(escape, 1);
    printf("%u\n", values[COUNT / 2]);
    return 0;
}
