/* The C library calling into paged code: before main, during it and after it. */
#include "hazard.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static volatile int constructed;

__attribute__((constructor(101))) static void construct_first(void)
{
    churn();
    constructed = constructed * 10 + 1;
}

__attribute__((constructor(102))) static void construct_second(void)
{
    churn();
    constructed = constructed * 10 + 2;
}

__attribute__((destructor)) static void destruct(void)
{
    churn();
    puts("destructor ran");
}

HAZARD(constructors)
{
    EXPECT(constructed, 12);
}

static int compare_after_churn(const void *left, const void *right)
{
    churn();
    return *(const int *)left - *(const int *)right;
}

HAZARD(qsort)
{
    int numbers[31];
    for (int i = 0; i < COUNT(numbers); i++)
        numbers[i] = i * 12 % COUNT(numbers);
    qsort(numbers, COUNT(numbers), sizeof *numbers, compare_after_churn);
    for (int i = 0; i < COUNT(numbers); i++)
        EXPECT(numbers[i], i);
}

static void say_goodbye(void)
{
    churn();
    puts("atexit handler ran");
}

HAZARD(atexit)
{
    EXPECT(atexit(say_goodbye), 0);
}

/* Variadic calls pass a count in al and doubles in vector registers, through lazy binding too. */
HAZARD(variadic_calls)
{
    char text[64];
    double half = (double)opaque(1) / 2;
    snprintf(text, sizeof text, "%.1f %d %.2f %.1Lf", half, 7, half / 2, (long double)half * 5);
    EXPECT(strcmp(text, "0.5 7 0.25 2.5"), 0);
    EXPECT(strtod(text, NULL) == half, true);
}
