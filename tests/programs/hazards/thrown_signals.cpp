/* Exceptions that start in a library's signal handler (thrower.cpp), and unwind through paged code.
 * It needs -fnon-call-exceptions. */
#include "hazard.h"

#include <csignal>
#include <cstring>
#include <pthread.h>
#include <ucontext.h>

extern "C" void throw_on(int number, void (*before)());
extern "C" void throw_now();

static int cleanups;

struct Counted {
    ~Counted()
    {
        cleanups++;
    }
};

NOINLINE static long load(const volatile long *place)
{
    const Counted counted;
    return *place + 1;
}

static long load_from_nowhere()
{
    return load(reinterpret_cast<long *>(opaque(8)));
}

NOINLINE static long deeper(long depth)
{
    return depth < 0 ? 0 : opaque(deeper(depth + 1)) + 1;
}

static long overflow()
{
    return deeper(0);
}

/* The deepest that this goes is the way back from a library. */
NOINLINE static long deeper_by_library(long depth)
{
    const auto length = static_cast<long>(
        strlen(reinterpret_cast<const char *>(opaque(reinterpret_cast<long>("a")))));
    return depth < 0 ? 0 : opaque(deeper_by_library(depth + length)) + 1;
}

static long overflow_by_library()
{
    return deeper_by_library(0);
}

/* Returns what was thrown. */
NOINLINE static int caught_from(long (*action)())
{
    try {
        action();
    } catch (int number) {
        churn();
        return number;
    }
    return -1;
}

static void catch_faults(void (*before)())
{
    cleanups = 0;
    throw_on(SIGSEGV, before);
    for (int round = 0; round < 12; round++)
        EXPECT(caught_from(load_from_nowhere), SIGSEGV);
    EXPECT(cleanups, 12);
}

HAZARD(thrown_by_library)
{
    catch_faults(nullptr);
}

HAZARD(thrown_after_callback)
{
    catch_faults(churn);
}

static void *catch_in_thread(void *unused)
{
    catch_faults(nullptr);
    for (int round = 0; round < 3 && !hazard_brief; round++) {
        EXPECT(caught_from(overflow), SIGSEGV);
        EXPECT(caught_from(overflow_by_library), SIGSEGV);
    }
    return unused;
}

HAZARD(thrown_in_thread)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 << 10);
    pthread_t thread;
    pthread_create(&thread, &attributes, catch_in_thread, nullptr);
    pthread_join(thread, nullptr);
}

static void inject_throw(int, siginfo_t *, void *context)
{
    greg_t *registers = static_cast<ucontext_t *>(context)->uc_mcontext.gregs;
    registers[REG_RSP] -= sizeof(greg_t);
    *reinterpret_cast<greg_t *>(registers[REG_RSP]) = registers[REG_RIP];
    registers[REG_RIP] = reinterpret_cast<greg_t>(throw_now);
}

NOINLINE static long stop_here()
{
    churn();
    __asm__ volatile("int3; nop");
    churn();
    return opaque(0);
}

HAZARD(thrown_by_injected_call)
{
    struct sigaction action = {};
    action.sa_sigaction = inject_throw;
    action.sa_flags = SA_SIGINFO;
    sigaction(SIGTRAP, &action, nullptr);
    EXPECT(caught_from(stop_here), 0);
}
