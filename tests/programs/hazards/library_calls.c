/* Calls into the C library and back that leave nothing behind, so a storm can repeat them. */
#include "hazard.h"

#include <stdlib.h>

static int compare_numerals(const void *left, const void *right)
{
    return (int)(strtol(*(const char *const *)left, NULL, 10) -
                 strtol(*(const char *const *)right, NULL, 10));
}

HAZARD(library_round_trips)
{
    const char *numerals[] = {"30", "0", "50", "20", "10", "40"};
    qsort(numerals, COUNT(numerals), sizeof *numerals, compare_numerals);
    for (int i = 0; i < COUNT(numerals); i++)
        EXPECT(strtol(numerals[i], NULL, 10), 10 * i);
}
