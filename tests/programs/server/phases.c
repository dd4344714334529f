/* phases h|s|l: an input that misleads a plan.
 *
 * With h, a hot loop nearly fills a buffer of 2 KB, and now and then calls all of twelve cold
 * functions. With s or l the hot loop never runs: s loops over one of the cold functions, and l
 * over eight. */
#include <stdint.h>
#include <stdio.h>

#define NOINLINE __attribute__((noinline, noipa))
#define STEP(n) x = (x ^ x >> 29) * (0x9e3779b97f4a7c15U + 2 * (n));
#define THREE(n) STEP(n) STEP((n) + 1) STEP((n) + 2)
#define TWELVE(n) THREE(n) THREE((n) + 3) THREE((n) + 6) THREE((n) + 9)

#define COLD(n)                                                                                    \
    NOINLINE static uint64_t cold_##n(uint64_t x)                                                  \
    {                                                                                              \
        THREE(100 * (n)) THREE(100 * (n) + 3) return x;                                            \
    }
#define EACH(DO) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7) DO(8) DO(9) DO(10) DO(11) DO(12)
#define NAME(n) cold_##n,

EACH(COLD)

static uint64_t (*const colds[])(uint64_t) = {EACH(NAME)};

NOINLINE static uint64_t hot(uint64_t x)
{
    TWELVE(0) TWELVE(12) TWELVE(24) TWELVE(36) TWELVE(48) return x;
}

int main(int argc, char **argv)
{
    const int mode = argc > 1 ? argv[1][0] : 'h';
    const int count = mode == 's' ? 1 : mode == 'l' ? 8 : 12;
    uint64_t x = 1;
    for (int turn = 0; turn < (mode == 'h' ? 50 : 1000); turn++) {
        for (int i = 0; i < (mode == 'h' ? 20 : 0); i++)
            x = hot(x);
        for (int i = 0; i < count; i++)
            x = colds[(i * 5 + 1) % 12](x);
    }
    printf("%llx\n", (unsigned long long)x);
    return 0;
}
