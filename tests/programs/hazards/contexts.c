/* glibc's ways to walk and switch stacks, and to pick code at load time. */
#include "hazard.h"

#include <execinfo.h>
#include <string.h>
#include <ucontext.h>

static ucontext_t consumer;
static ucontext_t producer;
static long produced;

static void produce_squares(int count)
{
    for (long i = 1; i <= count; i++) {
        churn();
        produced = i * i;
        swapcontext(&producer, &consumer);
    }
    produced = -1;
}

HAZARD(swapcontext)
{
    static char stack[65536];
    getcontext(&producer);
    producer.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    producer.uc_link = &consumer;
    makecontext(&producer, (void (*)(void))produce_squares, 1, 5);
    for (volatile long i = 1; i <= 6; i++) {
        swapcontext(&consumer, &producer);
        churn();
        EXPECT(produced, i <= 5 ? i * i : -1);
    }
}

NOINLINE static long frames_seen(long depth)
{
    void *frames[64];
    churn();
    return opaque(depth == 0 ? backtrace(frames, COUNT(frames)) : frames_seen(depth - 1));
}

HAZARD(backtrace)
{
    long shallow = frames_seen(opaque(0));
    EXPECT(shallow >= 3, true);
    EXPECT(frames_seen(opaque(7)), shallow + 7);
}

static long triple(long x)
{
    churn();
    return 3 * x;
}

/* Runs while the program is being relocated, before its entry point or any constructor. */
__attribute__((used)) static long (*pick_scaler(void))(long)
{
    return triple;
}

long scale(long x) __attribute__((ifunc("pick_scaler")));

HAZARD(ifunc)
{
    long (*volatile pointer)(long) = scale;
    EXPECT(scale(5), 15);
    EXPECT(pointer(6), 18);
}

/* A static glibc picks these routines by CPU features, some of which Valgrind hides. */
HAZARD(string_routines)
{
    static char source[20000];
    static char copy[20000];
    for (size_t size = 1; size < sizeof source - 64; size += size / 2 + 1) {
        char *text = source + size % 61;
        memset(text, 'a', size);
        memcpy(text + size - 1, "z", 2);
        EXPECT(strlen(text), size);
        EXPECT(strchr(text, 'z') - text, size - 1);
        EXPECT(strrchr(text, 'z') - text, size - 1);
        EXPECT((char *)memchr(text, 0, size + 9) - text, size);
        EXPECT(strspn(text, "abc"), size - 1);
        EXPECT(strcmp(memcpy(copy + 3, text, size + 1), text), 0);
        EXPECT(strcasecmp(memmove(copy + 5, copy + 3, size + 1), text), 0);
        copy[4 + size] = 'y';
        EXPECT(memcmp(copy + 5, text, size) < 0, true);
        EXPECT(strncmp(copy + 5, text, size - 1), 0);
    }
}
