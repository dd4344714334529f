/* loops LETTERS: runs a loop for each letter. Loop a has about 3 KB of code, b and c 1.3 KB each,
 * and s is 24 stages that all call one small function. A capital letter runs its loop once. */
#include <stdint.h>
#include <stdio.h>

#define NOINLINE __attribute__((noinline, noipa))
#define STEP(n) x = (x ^ x >> 29) * (0x9e3779b97f4a7c15U + 2 * (n));
#define FOUR(n) STEP(n) STEP((n) + 1) STEP((n) + 2) STEP((n) + 3)
#define TWENTY(n) FOUR(n) FOUR((n) + 4) FOUR((n) + 8) FOUR((n) + 12) FOUR((n) + 16)
#define SIXTY(n) TWENTY(n) TWENTY((n) + 20) TWENTY((n) + 40)

#define LOOP(name, body)                                                                           \
    NOINLINE static uint64_t name(uint64_t x, int turns)                                           \
    {                                                                                              \
        while (turns-- > 0) {                                                                      \
            body                                                                                   \
        }                                                                                          \
        return x;                                                                                  \
    }

NOINLINE static uint64_t shared(uint64_t x)
{
    return x + 1;
}

#define STAGE(n) FOUR(n) FOUR((n) + 4) x = shared(x);
#define SIX_STAGES(n)                                                                              \
    STAGE(n) STAGE((n) + 8) STAGE((n) + 16) STAGE((n) + 24) STAGE((n) + 32) STAGE((n) + 40)

LOOP(loop_a, SIXTY(0) SIXTY(100) TWENTY(200))
LOOP(loop_b, SIXTY(300))
LOOP(loop_c, SIXTY(400))
LOOP(loop_s, SIX_STAGES(500) SIX_STAGES(600) SIX_STAGES(700) SIX_STAGES(800))

int main(int argc, char **argv)
{
    uint64_t x = 1;
    for (const char *letter = argc > 1 ? argv[1] : ""; *letter; letter++) {
        const int turns = *letter >= 'a' ? 500 : 1;
        const int name = *letter | ' ';
        x = (name == 'a' ? loop_a : name == 'b' ? loop_b : name == 'c' ? loop_c : loop_s)(x, turns);
    }
    printf("%llx\n", (unsigned long long)x);
    return 0;
}
