#include "runtime/firmware/watch.h"

__attribute__((used, noinline)) void watch_hook(const void *place, watch_event_t event)
{
    __asm__ volatile("" ::"r"(place), "r"(event) : "memory");
}
