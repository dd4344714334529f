/* An application for sdk.c, built with -fexceptions, whose lock is given back by a clean-up. */
#include <unwind.h>

#include "tests/programs/budget/projects/project.h"

#define OPAQUE __attribute__((noipa))

void take_bus(void);
void give_bus(void);
void transfer(void);
void roll_back(void);
void report(void);

static volatile uint32_t value;

OPAQUE void take_bus(void)
{
    value = 1;
}

OPAQUE void give_bus(void)
{
    value = 0;
}

OPAQUE void transfer(void)
{
    static _Unwind_Exception exception;
    if (value > 1)
        _Unwind_RaiseException(&exception);
}

OPAQUE void roll_back(void)
{
    value = 2;
}

OPAQUE void report(void)
{
    value = 3;
}

__attribute__((always_inline)) static inline void finish(const int *is_done)
{
    if (!*is_done)
        roll_back();
    give_bus();
}

static NOINLINE void send(void)
{
    take_bus();
    __attribute__((cleanup(finish))) int is_done = 0;
    transfer();
    is_done = 1; // NOLINT(clang-analyzer-deadcode.DeadStores): the clean-up reads it
}

int main(void)
{
    send();
    report();
    return PASSED;
}
