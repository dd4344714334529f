/* Decodes a profile and prints its totals and the reader's speed, for tests/bench/profiler.sh:
 * events, fragments, bits a fragment, and millions of events a second (best of five). */
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "formats/profile/profile.h"

enum { ROUNDS = 5 };

static uint64_t count_fragments(profile_t *profile)
{
    uint64_t fragments = 0;
    const uint32_t *events;
    for (size_t count; (count = profile_next(profile, &events)) > 0;)
        for (size_t i = 0; i < count; i++)
            fragments += profile->spans[events[i]].ends_fragment;
    return fragments;
}

static double seconds_to_open_and_decode(const char *path)
{
    const clock_t start = clock();
    profile_t *profile = profile_open(path);
    const uint32_t *events;
    while (profile_next(profile, &events) > 0)
        continue;
    profile_close(profile);
    return (double)(clock() - start) / CLOCKS_PER_SEC;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return 2;
    profile_t *profile = profile_open(argv[1]);
    const uint64_t fragments = count_fragments(profile);
    double best = seconds_to_open_and_decode(argv[1]);
    for (int round = 1; round < ROUNDS; round++) {
        const double seconds = seconds_to_open_and_decode(argv[1]);
        best = seconds < best ? seconds : best;
    }
    printf("%" PRIu64 " %" PRIu64 " %.3f %.0f\n", profile->event_count, fragments,
           8.0 * (double)profile->file_bytes / (double)fragments,
           (double)profile->event_count / best / 1e6);
    profile_close(profile);
    return 0;
}
