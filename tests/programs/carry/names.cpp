// Functions whose sections are not simply .text.NAME. It is built twice, with and without MAIN.
#include <cstdio>
#include <cstdlib>

#define APART __attribute__((noinline))
#define SPIN(rounds)                                                                               \
    for (int i = 0; i < (rounds); i++) {                                                           \
        sink = sink * 3 + __LINE__;                                                                \
    }

static volatile unsigned sink;

extern "C" {
static APART void twin(int rounds)
{
    SPIN(rounds);
}
}

#ifndef MAIN
void other_file(int rounds)
{
    twin(rounds);
}
#else
void other_file(int rounds);
APART void odd(int rounds) __asm__("\"odd*/name\"");

void odd(int rounds)
{
    SPIN(rounds);
}

APART __attribute__((hot)) void marked_hot(int rounds)
{
    SPIN(rounds);
}

APART __attribute__((cold)) void marked_cold(int rounds)
{
    SPIN(rounds);
}

static APART void cloned(int rounds, int step)
{
    SPIN(rounds * step);
}

APART void split(int rounds)
{
    SPIN(rounds);
    if (sink == 1)
        abort();
}

template <typename T> struct Box {
    APART explicit Box(T rounds)
    {
        SPIN(rounds);
    }
};

int main(int argc, char **argv)
{
    (void)argv;
    const int rounds = argc * 1000;
    twin(rounds);
    other_file(rounds);
    odd(rounds);
    marked_hot(rounds);
    cloned(rounds, 2);
    split(rounds);
    const Box<int> box(rounds);
    SPIN(rounds);
    if (argc < 2)
        marked_cold(rounds);
    printf("%u\n", sink);
}
#endif
