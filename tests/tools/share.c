/* share PROFILE START END: prints how many of a run's instructions lay between two addresses. */
#include <stdio.h>
#include <stdlib.h>

#include "formats/profile/profile.h"

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    profile_t *profile = profile_open(argv[1]);
    const uint64_t start = strtoull(argv[2], NULL, 0);
    const uint64_t end = strtoull(argv[3], NULL, 0);
    double inside = 0;
    const uint32_t *events = NULL;
    for (size_t count; (count = profile_next(profile, &events)) > 0;) {
        for (size_t i = 0; i < count; i++) {
            const profile_span_t *span = &profile->spans[events[i]];
            inside += span->address >= start && span->address < end ? span->instructions : 0;
        }
    }
    printf("%.0f\n", inside);
    profile_close(profile);
    return 0;
}
