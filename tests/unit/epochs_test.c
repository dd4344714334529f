/* Sparse rows of epochs, against the same sums over whole arrays. */
#include "partitioner/group/epochs.h"
#include "tests/unit/checks.h"

enum { PLACES = 600 };

/* Small whole numbers, so that every sum is exact in any order. */
static float weight_at(uint32_t place)
{
    return (float)(1 + place % 3);
}

static float weigh(const uint64_t *bits)
{
    float weight = 0;
    for (uint32_t place = 0; place < PLACES; place++)
        weight += (float)__builtin_popcountll(bits[place]) * weight_at(place);
    return weight;
}

/* Also adds its bits to `both`. */
static epoch_row_t random_row(uint64_t *seed, epoch_word_t *words, uint64_t *both)
{
    const uint32_t rarity = 1U << random_below(seed, 11);
    uint64_t bits[PLACES] = {0};
    epoch_row_t row = {.words = words};
    for (uint32_t place = 0; place < PLACES; place++) {
        if (random_below(seed, rarity) > 0)
            continue;
        bits[place] = *seed | 1;
        both[place] |= bits[place];
        words[row.count++] = (epoch_word_t){bits[place], place, weight_at(place)};
    }
    row.weight = weigh(bits);
    return row;
}

int main(void)
{
    uint64_t seed = 1;
    for (int round = 0; round < 500; round++) {
        epoch_word_t words[2][PLACES];
        uint64_t both[PLACES] = {0};
        const epoch_row_t a = random_row(&seed, words[0], both);
        const epoch_row_t b = random_row(&seed, words[1], both);
        const epoch_row_t joined = epochs_join(&a, &b);
        CHECK(epochs_union(&a, &b) == weigh(both) && joined.weight == weigh(both));
        for (uint32_t i = 0; i < joined.count; i++) {
            CHECK(i == 0 || joined.words[i - 1].place < joined.words[i].place);
            CHECK(joined.words[i].bits == both[joined.words[i].place]);
            both[joined.words[i].place] = 0;
        }
        CHECK(weigh(both) == 0);
        free(joined.words);
    }
    return 0;
}
