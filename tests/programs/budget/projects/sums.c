/* An application for sdk.c that checks its own image, from the vectors to the checksum. */
#include "tests/programs/budget/projects/project.h"

extern const uint32_t checksum[];

int main(void)
{
    uint32_t sum = 0;
    for (const uint32_t *word = (const uint32_t *)0x8000; word < checksum; word++)
        sum = 31 * sum + *word;
    return sum == checksum[0];
}
