/* The steps of compressing an image. Only this folder and the tests use them. */
#ifndef PARTITIONER_COMPRESS_CODEC_ENCODE_H
#define PARTITIONER_COMPRESS_CODEC_ENCODE_H

#include "formats/image/codec.h"
#include "formats/image/image.h"

typedef struct {
    uint16_t symbol;
    uint8_t number_bits;
    uint32_t number; /* follows the symbol */
} codec_step_t;

typedef VECTOR(codec_step_t) codec_steps_t;

/* What turns a unit into symbols. */
typedef struct {
    uint8_t key_bits, slope, field_count;
    uint32_t fields[CODEC_MAX_FIELDS];
} codec_alphabet_t;

/* What turns symbols into bits. A length of 0 says that the state escapes to state 0 for it. */
typedef struct {
    uint32_t state_count;
    uint8_t lengths[CODEC_MAX_STATES][CODEC_SYMBOLS];
    uint8_t next[CODEC_MAX_STATES][CODEC_SYMBOLS];
} codec_machine_t;

/* The units that tables are fitted to. */
typedef struct {
    uint32_t unit;
    float weight;
    uint32_t end; /* of its steps */
} codec_example_t;

typedef struct {
    VECTOR(codec_example_t) examples;
    codec_steps_t steps;
} codec_sample_t;

codec_alphabet_t codec_choose_alphabet(const image_t *image, const codec_sample_t *sample);

/* Appends the steps of a unit that is not compressed. With a machine, bytes are copied only where
 * that takes fewer bits. */
void codec_parse(const image_t *image, uint32_t unit, const codec_alphabet_t *alphabet,
                 const codec_machine_t *machine, codec_steps_t *steps);

/* A first machine, and one that is fitted to the sample better. Its states take at most
 * `budget_bytes` in the tables, unless state 0 alone takes more. The caller frees it. */
codec_machine_t *codec_machine_new(const codec_sample_t *sample, uint32_t budget_bytes);
void codec_machine_train(codec_machine_t *machine, const codec_sample_t *sample,
                         uint32_t symbol_count, uint32_t budget_bytes, int rounds);

/* Sets the lengths of a shortest prefix code for the symbols whose weight is above 0. */
void codec_word_lengths(const double weights[CODEC_SYMBOLS], uint8_t lengths[CODEC_SYMBOLS]);

/* The code word of each symbol in each state. */
typedef struct {
    uint32_t of[CODEC_MAX_STATES][CODEC_SYMBOLS];
} codec_words_t;

/* Appends the states to the tables, fills in their directory at that offset, and sets `words`. */
void codec_write_states(const codec_machine_t *machine, size_t directory, codec_words_t *words,
                        bytes_t *out);

/* Appends the bits of the steps, up to a whole byte. */
void codec_write_steps(const codec_machine_t *machine, const codec_words_t *words,
                       const codec_steps_t *steps, bytes_t *out);

/* Moves `*state` on, and returns the bits that the symbol takes. */
static inline uint32_t codec_follow(const codec_machine_t *machine, uint32_t *state,
                                    uint32_t symbol)
{
    const uint32_t from = machine->lengths[*state][symbol] ? *state : 0;
    const uint32_t escape_bits = from == *state ? 0 : machine->lengths[*state][CODEC_ESCAPE];
    *state = machine->next[from][symbol];
    return escape_bits + machine->lengths[from][symbol];
}

#endif
