/* A machine as tables, and steps as bits. */
#include "formats/base/le.h"
#include "partitioner/compress/codec_encode.h"

/* Words are handed out in order of length, and then of symbol. */
static void write_state(const codec_machine_t *machine, uint32_t state, codec_words_t *words,
                        bytes_t *out)
{
    const uint8_t *lengths = machine->lengths[state];
    uint8_t longest = 0;
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++)
        longest = MAX(longest, lengths[symbol]);
    const size_t counts = bytes_append(out, NULL, 1U + longest);
    out->items[counts] = longest;
    for (uint32_t length = 1, word = 0; length <= longest; length++, word <<= 1) {
        for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++) {
            if (lengths[symbol] != length)
                continue;
            const uint32_t next = symbol == CODEC_ESCAPE ? 0 : machine->next[state][symbol];
            words->of[state][symbol] = word++;
            out->items[counts + length]++;
            bytes_append_le(out, next << CODEC_SYMBOL_BITS | symbol, 2);
        }
    }
}

void codec_write_states(const codec_machine_t *machine, size_t directory, codec_words_t *words,
                        bytes_t *out)
{
    for (size_t state = 0; state < machine->state_count; state++) {
        le_put(out->items + directory + 2 * state, out->count, 2);
        write_state(machine, (uint32_t)state, words, out);
    }
}

typedef struct {
    bytes_t *out;
    uint64_t waiting;
    uint32_t waiting_bits;
} bit_writer_t;

static void put_bits(bit_writer_t *writer, uint32_t value, uint32_t width_bits)
{
    writer->waiting = writer->waiting << width_bits | value;
    for (writer->waiting_bits += width_bits; writer->waiting_bits >= 8; writer->waiting_bits -= 8)
        PUSH(*writer->out, (uint8_t)(writer->waiting >> (writer->waiting_bits - 8)));
}

void codec_write_steps(const codec_machine_t *machine, const codec_words_t *words,
                       const codec_steps_t *steps, bytes_t *out)
{
    bit_writer_t writer = {.out = out};
    uint32_t state = 0;
    for (size_t i = 0; i < steps->count; i++) {
        const codec_step_t *step = &steps->items[i];
        if (!machine->lengths[state][step->symbol]) {
            put_bits(&writer, words->of[state][CODEC_ESCAPE],
                     machine->lengths[state][CODEC_ESCAPE]);
            state = 0;
        }
        put_bits(&writer, words->of[state][step->symbol], machine->lengths[state][step->symbol]);
        put_bits(&writer, step->number, step->number_bits);
        state = machine->next[state][step->symbol];
    }
    put_bits(&writer, 0, (8 - writer.waiting_bits) % 8);
}
