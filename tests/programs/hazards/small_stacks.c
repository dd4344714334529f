/* Code on a stack that ends right below its frames, as a goroutine's may. */
#include "hazard.h"

#include <pthread.h>
#include <string.h>
#include <ucontext.h>

/* docs/linux.md promises the first. */
enum { SPARE_BYTES = 512, STACK_BYTES = 4096, UNTOUCHED = 0xa5 };

static unsigned char stack[STACK_BYTES];
static unsigned char *deepest;

/* Together these take more than a small buffer. */
#define STEP(name, next)                                                                           \
    NOINLINE static long name(long value)                                                          \
    {                                                                                              \
        __asm__ volatile(".rept 60; lea 0(%%rax), %%rax; add $1, %0; .endr" : "+r"(value));        \
        return opaque(next(value));                                                                \
    }

NOINLINE static long last_step(long value)
{
    deepest = __builtin_frame_address(0);
    return value + (long)strlen((const char *)opaque((long)"four"));
}
STEP(third_step, last_step)
STEP(second_step, third_step)
STEP(first_step, second_step)

static long result;

static void take_steps(void)
{
    for (int round = 0; round < 20; round++)
        result = first_step(round);
}

static void *run_on_small_stack(void *unused)
{
    ucontext_t caller;
    ucontext_t task;
    take_steps(); /* so that the dynamic linker has done its work */
    memset(stack, UNTOUCHED, sizeof stack);
    getcontext(&task);
    task.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    task.uc_link = &caller;
    makecontext(&task, take_steps, 0);
    churn();
    swapcontext(&caller, &task);
    EXPECT(result, 19 + 3 * 60 + 4);
    const unsigned char *used = stack;
    while (*used == UNTOUCHED)
        used++;
    EXPECT(deepest - used <= SPARE_BYTES, true);
    return unused;
}

HAZARD(small_stack)
{
    pthread_t thread;
    run_on_small_stack(NULL);
    pthread_create(&thread, NULL, run_on_small_stack, NULL);
    pthread_join(thread, NULL);
}
