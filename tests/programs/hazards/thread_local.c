/* Thread-local variables, which a program has without starting any thread. */
#include "hazard.h"

static _Thread_local volatile long initialised = 40;
static _Thread_local volatile long zeroed;

HAZARD(thread_local)
{
    zeroed += 2;
    churn();
    EXPECT(initialised + zeroed, 42);
}
