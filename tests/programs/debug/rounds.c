/* A program to debug, on Linux or as firmware. In a buffer of 512 bytes, `churn` evicts all else.
 */
#include <stdio.h>
#include <string.h>

#define STEP(n) x = (x ^ x >> 7) * (0x9e3779b9U + (n)) + (n);
#define FOUR(n) STEP(n) STEP((n) + 1) STEP((n) + 2) STEP((n) + 3)
#define SIXTEEN(n) FOUR(n) FOUR((n) + 4) FOUR((n) + 8) FOUR((n) + 12)

enum { ROUNDS = 5, CALM_CALLS = 40 };

static volatile unsigned ticks;
static unsigned *volatile nowhere = (unsigned *)0x70000000;

__attribute__((noipa)) static unsigned churn(unsigned x)
{
    SIXTEEN(0) SIXTEEN(16) SIXTEEN(32) SIXTEEN(48) return x;
}

__attribute__((noipa)) static void tick(void)
{
    ticks++;
}

__attribute__((noipa)) static unsigned inner(unsigned round, int crashes)
{
    ticks += round; /* inner's line */
    if (crashes)
        *nowhere = round; /* the crash's line */
    return ticks;
}

/* The loop runs long enough for its call to be linked. */
__attribute__((noipa)) static unsigned outer(unsigned round, int crashes)
{
    for (int i = 0; i < CALM_CALLS; i++)
        tick();                       /* the loop's line */
    return inner(round, crashes) + 1; /* outer's line */
}

static void *work(void *crashes)
{
    unsigned sum = 0;
    for (unsigned round = 0; round < ROUNDS; round++)
        sum += churn(outer(round, crashes && round == 3)); /* work's line */
    printf("sum %u\n", sum);
    return NULL;
}

#ifdef __linux__
#include <pthread.h>
#else
/* Its one instruction is a jump to another function. */
__attribute__((naked, noipa)) static void hop(void)
{
    __asm__("b tick");
}

#define EACH_FILLER(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7)
#define FILLER(n)                                                                                  \
    __attribute__((noipa)) static unsigned filler##n(unsigned x)                                   \
    {                                                                                              \
        FOUR(n) return x;                                                                          \
    }
#define LISTED(n) filler##n,
EACH_FILLER(FILLER)

/* The jump is linked, and then `tick` is evicted some time before it. */
static void hop_about(void)
{
    static unsigned (*const fillers[])(unsigned) = {EACH_FILLER(LISTED)};
    churn(0);
    tick();
    for (unsigned i = 0; i < 8; i++) {
        fillers[i](i);
        if (i > 0) {
            hop();
            hop();
        }
    }
}
#endif

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
#ifdef __linux__
    pthread_t thread;
    if (strcmp(mode, "thread") == 0)
        return pthread_create(&thread, NULL, work, NULL) || pthread_join(thread, NULL);
#else
    if (strcmp(mode, "hop") == 0)
        hop_about();
#endif
    work(strcmp(mode, "crash") == 0 ? argv : NULL); /* main's line */
    return 0;
}
