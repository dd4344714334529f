/* Lengths that the script has worked on. */
#include "bare.h"

extern char counted[];

bool passes(void)
{
    return cold((uintptr_t)counted) != 0;
}
