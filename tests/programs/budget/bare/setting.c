/* A number that the script gives is also where a function starts. */
#include "bare.h"

extern char retries[];

bool passes(void)
{
    const volatile uintptr_t number = (uintptr_t)retries;
    return cold(number) == cold(RETRIES);
}
