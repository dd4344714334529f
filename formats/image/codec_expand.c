/* The decoder. It moves the stored bytes to the end of the unit's room, and writes the code from
 * the start. The last few wait on the stack, since a unit's tail may take more room stored than
 * expanded. The encoder makes sure that writing never overtakes reading. */
#include "formats/base/le.h"
#include "formats/image/codec.h"

enum { BITS_SPENT = 1 << 16 };

typedef struct {
    const codec_t *codec;
    uint8_t *code;
    uint32_t at, code_bytes;
    uint32_t read_at; /* counts on past the unit's room, into `spare` */
    uint32_t bits;    /* bit 7 is the next; a marker above it shows when all are spent */
    uint32_t state;
    uint32_t chain_at;    /* the last record of the chain so far */
    uint32_t key_less_at; /* of the last record */
    bool failed;
    uint8_t spare[CODEC_SPARE_BYTES];
} expansion_t;

static uint8_t *stored_byte(expansion_t *run, uint32_t at)
{
    return at < run->code_bytes ? run->code + at
                                : run->spare + (at - run->code_bytes) % CODEC_SPARE_BYTES;
}

static inline uint32_t append_bit(expansion_t *run, uint32_t value)
{
    uint32_t bits = run->bits;
    if (bits >= BITS_SPENT)
        bits = *stored_byte(run, run->read_at++) | BITS_SPENT >> 8;
    run->bits = bits << 1;
    return value << 1 | (bits >> 7 & 1);
}

/* Reads as many bits as `largest` has. */
static uint32_t read_number(expansion_t *run, uint32_t largest)
{
    uint32_t value = 0;
    for (; largest; largest >>= 1)
        value = append_bit(run, value);
    return value;
}

/* A state is its longest code's length, the number of codes of each length, and their entries. */
static uint32_t read_entry(expansion_t *run)
{
    const uint8_t *tables = run->codec->tables;
    const uint8_t *count = tables + le_get16(tables + CODEC_DIRECTORY + 2 * run->state);
    const uint8_t *entries = count + *count + 1;
    uint32_t word = 0;
    uint32_t shorter = 0;
    while (++count < entries) {
        word = append_bit(run, word);
        if (word < *count)
            return le_get16(entries + 2 * (shorter + word));
        word -= *count;
        shorter += *count;
    }
    run->failed = true;
    return 0;
}

/* State 0 has no escape, and every escape leads there. */
static uint32_t read_symbol(expansion_t *run)
{
    uint32_t symbol;
    do {
        const uint32_t entry = read_entry(run);
        run->state = entry >> CODEC_SYMBOL_BITS;
        symbol = entry & ((1U << CODEC_SYMBOL_BITS) - 1);
    } while (symbol == CODEC_ESCAPE);
    return symbol;
}

static void put_byte(expansion_t *run, uint32_t byte)
{
    if (run->at < run->code_bytes)
        run->code[run->at++] = (uint8_t)byte;
    else
        run->failed = true;
}

/* Its distance is filled in when the chain goes on or ends. */
static void put_record(expansion_t *run, uint32_t key)
{
    const uint8_t *tables = run->codec->tables;
    uint32_t low = key << 1 << (tables[CODEC_VALUE_BITS] - 1);
    uint32_t high = key >> (32 - tables[CODEC_VALUE_BITS]);
    run->key_less_at = key - run->at;
    for (uint32_t i = 0; i < tables[CODEC_RECORD_BYTES]; i++) {
        put_byte(run, low);
        low = low >> 8 | high << 24;
        high >>= 8;
    }
}

static void link_chain(expansion_t *run, bool more)
{
    uint32_t value = (run->at - run->chain_at) << 1 | more;
    for (; value && run->chain_at < run->at; value >>= 8)
        run->code[run->chain_at++] |= (uint8_t)value;
    run->chain_at = run->at;
}

static void expand_record(expansion_t *run, uint32_t symbol)
{
    const codec_t *codec = run->codec;
    if (symbol != CODEC_NEAR_OPERAND)
        link_chain(run, true);
    put_record(run, symbol == CODEC_FAR_ENTRY
                        ? le_get32(codec->tables + CODEC_ENTRY_KEY) +
                              read_number(run, (1U << codec->tables[CODEC_KEY_BITS]) - 1)
                        : run->key_less_at + run->at + read_symbol(run) - CODEC_NEAR_BIAS);
}

static void expand_copy(expansion_t *run, uint32_t size_bytes)
{
    uint32_t from = read_number(run, run->at);
    run->failed |= from >= run->at;
    while (size_bytes-- > 0 && !run->failed)
        put_byte(run, run->code[from++]);
}

static void expand_field(expansion_t *run, uint32_t symbol)
{
    const codec_t *codec = run->codec;
    const uint8_t *tables = codec->tables;
    const uint32_t common = CODEC_DIRECTORY + 2U * tables[CODEC_STATE_COUNT] +
                            (symbol - CODEC_COMMON_FIELD) * CODEC_FIELD_BYTES;
    const uint32_t start = run->at;
    uint32_t value = 0;
    for (uint32_t i = 0; i < CODEC_FIELD_BYTES; i++)
        value = value << 8 | (symbol == CODEC_FIELD ? read_symbol(run) : tables[common + i]);
    value -= start * tables[CODEC_SLOPE];
    for (uint32_t i = 0; i < CODEC_FIELD_BYTES; i++, value >>= 8)
        put_byte(run, value);
    if (!run->failed)
        codec->relocate(codec->context, run->code, run->code + start);
}

bool codec_expand(const codec_t *codec, uint32_t unit, uint8_t *code, uint32_t stored_bytes,
                  uint32_t code_bytes)
{
    expansion_t run; /* set field by field, as an initialiser may become a call of memset */
    run.codec = codec;
    run.code = code;
    run.code_bytes = code_bytes;
    run.at = run.state = run.chain_at = 0;
    run.bits = BITS_SPENT;
    run.failed = false;
    run.read_at = code_bytes + CODEC_SPARE_BYTES;
    for (uint32_t i = 0; i < CODEC_SPARE_BYTES; i++)
        run.spare[i] = 0;
    while (stored_bytes > 0)
        *stored_byte(&run, --run.read_at) = code[--stored_bytes];
    put_record(&run, le_get32(codec->tables + CODEC_UNIT_KEY) +
                         unit * le_get16(codec->tables + CODEC_UNIT_KEY_STEP));
    while (run.at < code_bytes && !run.failed) {
        const uint32_t symbol = read_symbol(&run);
        if (symbol < CODEC_ESCAPE)
            put_byte(&run, symbol);
        else if (symbol < CODEC_COPY)
            expand_record(&run, symbol);
        else if (symbol < CODEC_FIELD)
            expand_copy(&run, symbol - CODEC_COPY + CODEC_SHORTEST_COPY);
        else
            expand_field(&run, symbol);
    }
    link_chain(&run, false);
    return !run.failed && run.read_at == code_bytes + CODEC_SPARE_BYTES;
}
