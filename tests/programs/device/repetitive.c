/* Many functions that differ only in a constant, as generated code has. Unless they are optimised,
 * they compress well. The first argument says which share of them runs. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define STEP(shift) value = (value ^ other) + (value >> (shift)), other += value & 0xff;
#define STEPS STEP(1) STEP(3) STEP(5) STEP(7)
#define DEFINE(number)                                                                             \
    static uint32_t mix_##number(uint32_t value)                                                   \
    {                                                                                              \
        uint32_t other = 0##number;                                                                \
        STEPS STEPS STEPS return value + other;                                                    \
    }
#define LIST(number) mix_##number,
#define EIGHT(each, high)                                                                          \
    each(high##0) each(high##1) each(high##2) each(high##3) each(high##4) each(high##5)            \
        each(high##6) each(high##7)
#define HALF(each, high)                                                                           \
    EIGHT(each, high##0) EIGHT(each, high##1) EIGHT(each, high##2) EIGHT(each, high##3)
#define ALL(each) HALF(each, 0) HALF(each, 1) HALF(each, 2)

ALL(DEFINE)

int main(int argc, char **argv)
{
    static uint32_t (*const mixers[])(uint32_t) = {ALL(LIST)};
    const size_t stride = argc > 1 ? strtoul(argv[1], NULL, 10) : 1;
    uint32_t value = 1;
    for (size_t round = 0; round < 4; round++)
        for (size_t i = 0; i < sizeof mixers / sizeof *mixers; i += stride)
            value = mixers[i](value);
    printf("%lu\n", (unsigned long)value);
    return 0;
}
