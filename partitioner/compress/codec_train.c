/* Fits the machine to a sample. It starts with a state for each of the commonest previous symbols,
 * and then takes two steps in turn. One gives each state the code that suits what is read in it,
 * listing only the symbols that gain most for their room. The other points each entry at the state
 * in which the symbols after it are cheapest. So the states come to stand for the parts of
 * instructions, with no knowledge of any instruction set. */
#include <math.h>
#include <string.h>

#include "partitioner/compress/codec_encode.h"

enum { ENTRY_BYTES = 2, STATE_OVERHEAD_BYTES = 3, USUAL_LENGTHS = 8 };
enum { BYTES_PER_STATE = 50, MOST_STATES = 80 };

/* An escape grows dearer as more is listed, which a symbol's present cost does not show. */
static const double LISTING_BONUS_BITS = 1;

typedef float scores_t[CODEC_SYMBOLS][MOST_STATES];

typedef struct {
    double gain_bits;
    uint16_t state, symbol;
} listing_t;

typedef struct {
    codec_machine_t *machine;
    const codec_sample_t *sample;
    uint32_t symbol_count, budget_bytes;
    double counts[CODEC_MAX_STATES][CODEC_SYMBOLS];
    uint8_t *states; /* in which each step of the sample is read */
    scores_t bits;
} trainer_t;

static uint32_t first_step(const codec_sample_t *sample, size_t example)
{
    return example ? sample->examples.items[example - 1].end : 0;
}

static void count_symbols(trainer_t *trainer)
{
    const codec_sample_t *sample = trainer->sample;
    memset(trainer->counts, 0, trainer->machine->state_count * sizeof *trainer->counts);
    for (size_t i = 0; i < sample->examples.count; i++) {
        const codec_example_t *example = &sample->examples.items[i];
        uint32_t state = 0;
        for (uint32_t step = first_step(sample, i); step < example->end; step++) {
            const uint32_t symbol = sample->steps.items[step].symbol;
            trainer->states[step] = (uint8_t)state;
            trainer->counts[state][symbol] += example->weight;
            codec_follow(trainer->machine, &state, symbol);
        }
    }
}

static int by_falling_gain(const void *a, const void *b)
{
    const listing_t *first = a;
    const listing_t *second = b;
    if (first->gain_bits != second->gain_bits)
        return COMPARE(second->gain_bits, first->gain_bits);
    return first->state != second->state ? COMPARE(first->state, second->state)
                                         : COMPARE(first->symbol, second->symbol);
}

static double sum_of(const double *counts)
{
    double sum = 0;
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++)
        sum += counts[symbol];
    return sum;
}

/* Sets the weight of each symbol that its state is to list. */
static void choose_listings(const trainer_t *trainer, double (*weights)[CODEC_SYMBOLS],
                            size_t entry_count)
{
    const codec_machine_t *machine = trainer->machine;
    VECTOR(listing_t) listings = {0};
    for (uint16_t state = 1; state < machine->state_count; state++) {
        const double *counts = trainer->counts[state];
        const double total = sum_of(counts);
        for (uint16_t symbol = 0; symbol < trainer->symbol_count; symbol++) {
            if (counts[symbol] == 0)
                continue;
            const double gain_bits = machine->lengths[state][CODEC_ESCAPE] +
                                     machine->lengths[0][symbol] + log2(counts[symbol] / total) +
                                     LISTING_BONUS_BITS;
            if (gain_bits > 0)
                PUSH(listings, (listing_t){gain_bits * counts[symbol], state, symbol});
        }
    }
    SORT(listings, by_falling_gain);
    for (size_t i = 0; i < MIN(listings.count, entry_count); i++) {
        const listing_t *listing = &listings.items[i];
        weights[listing->state][listing->symbol] = trainer->counts[listing->state][listing->symbol];
    }
    free(listings.items);
}

/* Returns the bytes that the state takes. A symbol that it newly lists leads where it did. */
static uint32_t set_code(codec_machine_t *machine, uint32_t state, const double *weights)
{
    uint8_t *lengths = machine->lengths[state];
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++)
        if (!lengths[symbol])
            machine->next[state][symbol] = machine->next[0][symbol];
    codec_word_lengths(weights, lengths);
    uint32_t longest = 0;
    uint32_t size_bytes = STATE_OVERHEAD_BYTES;
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++) {
        longest = MAX(longest, lengths[symbol]);
        size_bytes += lengths[symbol] ? ENTRY_BYTES : 0;
    }
    return size_bytes + longest;
}

/* Every symbol keeps a code, whether the sample has it or not. Returns the bytes of all states. */
static uint32_t fit_codes(trainer_t *trainer, uint32_t entry_count)
{
    codec_machine_t *machine = trainer->machine;
    double(*weights)[CODEC_SYMBOLS] = memory_zeroed(machine->state_count, sizeof *weights);
    choose_listings(trainer, weights, entry_count);
    uint32_t size_bytes = 0;
    for (uint32_t state = machine->state_count; state-- > 0;) {
        for (uint32_t symbol = 0; symbol < trainer->symbol_count; symbol++) {
            const double unlisted = trainer->counts[state][symbol] - weights[state][symbol];
            weights[state][CODEC_ESCAPE] += state ? unlisted : 0;
            weights[0][symbol] += state ? unlisted : trainer->counts[0][symbol] + 1e-6;
        }
        weights[state][CODEC_ESCAPE] = state ? weights[state][CODEC_ESCAPE] + 1e-6 : 0;
        size_bytes += set_code(machine, state, weights[state]);
    }
    free(weights);
    return size_bytes;
}

static void fit_codes_in_budget(trainer_t *trainer)
{
    const uint32_t fixed_bytes =
        trainer->symbol_count * ENTRY_BYTES +
        trainer->machine->state_count * (STATE_OVERHEAD_BYTES + USUAL_LENGTHS + ENTRY_BYTES);
    uint32_t entry_count = (MAX(trainer->budget_bytes, fixed_bytes) - fixed_bytes) / ENTRY_BYTES;
    count_symbols(trainer);
    for (;;) {
        const uint32_t size_bytes = fit_codes(trainer, entry_count);
        if (size_bytes <= trainer->budget_bytes || entry_count == 0)
            return;
        entry_count -= MIN(entry_count, size_bytes - trainer->budget_bytes);
    }
}

static void tabulate(trainer_t *trainer)
{
    for (uint32_t symbol = 0; symbol < trainer->symbol_count; symbol++) {
        for (uint32_t from = 0; from < trainer->machine->state_count; from++) {
            uint32_t state = from;
            trainer->bits[symbol][from] = (float)codec_follow(trainer->machine, &state, symbol);
        }
    }
}

/* Adds to each entry that is used what the next symbol would take in every state. Looking further
 * ahead than that made the examples only 0.5% smaller. */
static void score_example(const trainer_t *trainer, size_t index, scores_t *restrict scores)
{
    const codec_sample_t *sample = trainer->sample;
    const codec_example_t example = sample->examples.items[index];
    for (uint32_t step = first_step(sample, index); step + 1 < example.end; step++) {
        const uint32_t symbol = sample->steps.items[step].symbol;
        const uint32_t state = trainer->states[step];
        const float *bits = trainer->bits[sample->steps.items[step + 1].symbol];
        float *score = scores[trainer->machine->lengths[state][symbol] ? state : 0][symbol];
        for (uint32_t to = 0; to < MOST_STATES; to++)
            score[to] += example.weight * bits[to];
    }
}

static void redirect_entries(trainer_t *trainer)
{
    codec_machine_t *machine = trainer->machine;
    const size_t state_count = machine->state_count;
    scores_t *scores = NEW(scores_t, state_count);
    tabulate(trainer);
    for (size_t i = 0; i < trainer->sample->examples.count; i++)
        score_example(trainer, i, scores);
    for (size_t state = 0; state < state_count; state++) {
        for (size_t symbol = 0; symbol < trainer->symbol_count; symbol++) {
            const float *score = scores[state][symbol];
            uint8_t *next = &machine->next[state][symbol];
            for (size_t to = 0; machine->lengths[state][symbol] && to < state_count; to++)
                *next = score[to] < score[*next] ? (uint8_t)to : *next;
        }
    }
    free(scores);
}

void codec_machine_train(codec_machine_t *machine, const codec_sample_t *sample,
                         uint32_t symbol_count, uint32_t budget_bytes, int rounds)
{
    trainer_t *trainer = NEW(trainer_t, 1);
    trainer->machine = machine;
    trainer->sample = sample;
    trainer->symbol_count = symbol_count;
    trainer->budget_bytes = budget_bytes;
    trainer->states = NEW(uint8_t, sample->steps.count);
    fit_codes_in_budget(trainer);
    for (int round = 0; round < rounds; round++) {
        redirect_entries(trainer);
        fit_codes_in_budget(trainer);
    }
    free(trainer->states);
    free(trainer);
}

codec_machine_t *codec_machine_new(const codec_sample_t *sample, uint32_t budget_bytes)
{
    codec_machine_t *machine = NEW(codec_machine_t, 1);
    machine->state_count = MIN(MAX(budget_bytes / BYTES_PER_STATE, 2), MOST_STATES);
    listing_t commonest[CODEC_SYMBOLS];
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++)
        commonest[symbol] = (listing_t){.symbol = (uint16_t)symbol};
    for (size_t i = 0; i < sample->examples.count; i++)
        for (uint32_t step = first_step(sample, i); step < sample->examples.items[i].end; step++)
            commonest[sample->steps.items[step].symbol].gain_bits +=
                sample->examples.items[i].weight;
    memory_sort(commonest, CODEC_SYMBOLS, sizeof *commonest, by_falling_gain);
    for (uint32_t rank = 0; rank < CODEC_SYMBOLS; rank++) {
        machine->next[0][commonest[rank].symbol] = (uint8_t)MIN(rank + 1, machine->state_count - 1);
        machine->lengths[0][commonest[rank].symbol] = CODEC_SYMBOL_BITS;
    }
    return machine;
}
