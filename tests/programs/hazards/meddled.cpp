/* A program for the handlers of meddler.cpp. It needs -fnon-call-exceptions. */
#include "hazard.h"

#include <csignal>
#include <pthread.h>

extern "C" void inject_on_trap(void (*function)());
extern "C" void throw_on_fault();
extern "C" void throw_on_way_back();

NOINLINE static long stop_here()
{
    __asm__ volatile("int3; nop" ::: "memory");
    return opaque(1);
}

/* It keeps every register, and the stack as it is. */
extern "C" void do_nothing();
__asm__(".text; .type do_nothing, @function; do_nothing: .fill 16, 1, 0x90; ret;"
        ".size do_nothing, . - do_nothing");

HAZARD(injected_by_library)
{
    inject_on_trap(do_nothing);
    EXPECT(stop_here(), 1);
}

NOINLINE static int caught_from(void (*action)())
{
    try {
        action();
    } catch (int number) {
        return number;
    }
    return -1;
}

HAZARD(thrown_on_the_way)
{
    EXPECT(caught_from([] {
               throw_on_way_back();
               __asm__ volatile(".fill 32, 1, 0x90");
           }),
           SIGTRAP);
}

HAZARD(thrown_by_fault)
{
    pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, nullptr);
    throw_on_fault();
    EXPECT(caught_from([] { opaque(*reinterpret_cast<volatile long *>(opaque(8))); }), SIGSEGV);
}
