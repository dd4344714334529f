#include "formats/image/fold.h"

#include "formats/image/image_layout.h"

#define REQUIRE(holds)                                                                             \
    do {                                                                                           \
        if (!(holds))                                                                              \
            return false;                                                                          \
    } while (0)

typedef uint16_t __attribute__((may_alias)) half_t;
typedef uint32_t __attribute__((may_alias)) word_t;

enum { RECORD_HALFWORDS = IMAGE_WIDE_RECORD_BYTES / 2 };

typedef struct {
    half_t *start;
    const half_t *in;
    half_t *out;
    half_t *record;  /* the one after `out`, or the unit's end */
    uint32_t key;    /* of that */
    uint32_t chains; /* 1 if there is one */
} unfolder_t;

static void unfold_link(unfolder_t *state, half_t *record, uint32_t key)
{
    ((word_t *)record)[0] = 4 * (uint32_t)(state->record - record) + state->chains;
    ((word_t *)record)[1] = key;
    state->record = record;
    state->chains = 1;
}

static bool unfold_record(unfolder_t *state, const fold_tables_t *tables, uint32_t byte)
{
    const uint32_t near = byte % FOLD_PADDED;
    if (near < FOLD_NEAR) {
        REQUIRE(state->in > state->start);
        state->key = tables->entry_key + 2 * (near << 16 | *--state->in);
    } else {
        state->key -= 2 * (near - (FOLD_NEAR - 1));
    }
    REQUIRE(state->out - state->in > RECORD_HALFWORDS && (state->out - state->start) % 2 == 0);
    state->out -= RECORD_HALFWORDS;
    unfold_link(state, state->out, state->key);
    if (byte >= FOLD_PADDED)
        *--state->out = 0;
    return true;
}

static bool unfold_exit(unfolder_t *state, const fold_tables_t *tables, uint32_t byte)
{
    const int halfwords = tables->exit_bytes / 2;
    REQUIRE(tables->exit_bytes == THUMB_EXIT_BYTES ||
            (tables->exit_bytes == THUMB_LONG_EXIT_BYTES && !tables->is_wide));
    REQUIRE(state->in > state->start && state->out - state->in >= halfwords);
    const uint32_t token = 2 * (byte << 16 | *--state->in);
    half_t *exit = state->out -= halfwords;
    exit[halfwords - 1] = 0;
    const half_t *trampoline = state->start + THUMB_UNIT_TRAMPOLINE / 2 + !tables->is_wide;
    exit[0] = THUMB_EXIT_PUSH;
    exit[1] = THUMB_EXIT_CALL;
    exit[2] = (uint16_t)(trampoline - (exit + 3)); /* its top bits are those of a bl */
    exit[3] = (uint16_t)token;
    exit[4] = (uint16_t)(token >> 16);
    return true;
}

/* Loads lr with the key of the next record, which on ARMv7-M is `wide_reach_bytes` away. */
static bool unfold_call(unfolder_t *state, const fold_tables_t *tables, uint32_t wide_reach_bytes)
{
    REQUIRE(state->out - state->in >= (tables->is_wide ? 2 : 4));
    if (tables->is_wide) {
        half_t *load = state->out -= 2;
        load[0] = 0xf8df;
        load[1] = (uint16_t)(0xe000 + wide_reach_bytes);
    } else {
        half_t *load = state->out -= 4;
        load[0] = 0xb401;
        load[1] = (uint16_t)(0x4800 + (state->record - load) / 2);
        load[2] = 0x4686;
        load[3] = 0xbc01;
    }
    return true;
}

static bool unfold_run(unfolder_t *state, uint32_t halfwords)
{
    REQUIRE(halfwords <= (uint32_t)(state->in - state->start));
    for (; halfwords > 0; halfwords--)
        *--state->out = *--state->in;
    return true;
}

static bool unfold_gate(unfolder_t *state, const fold_tables_t *tables, bool is_padded)
{
    REQUIRE(state->out - state->in >= 2 + is_padded && (state->out - state->start) % 2 == 0);
    state->out -= 2;
    *(word_t *)state->out = fold_jump_gate(tables);
    if (is_padded)
        *--state->out = 0;
    return true;
}

static bool unfold_step(unfolder_t *state, const fold_tables_t *tables)
{
    const uint32_t control = *--state->in;
    const uint32_t byte = control >> FOLD_BYTE_SHIFT;
    uint32_t run_bits = FOLD_LONG_RUN_BITS;
    if (control & FOLD_EXIT) {
        REQUIRE(unfold_exit(state, tables, byte));
        REQUIRE(!(control & 1) || unfold_call(state, tables, FOLD_EXIT_CALL_REACH));
        run_bits = FOLD_RUN_BITS;
    } else if (control & FOLD_RECORD) {
        REQUIRE(unfold_record(state, tables, byte));
        REQUIRE(!(control & FOLD_INNER_CALL) ||
                (unfold_run(state, 1) && unfold_call(state, tables, FOLD_INNER_CALL_REACH)));
        run_bits = FOLD_RECORD_RUN_BITS;
    } else if (control & (FOLD_GATE | FOLD_PADDED_GATE)) {
        REQUIRE((control & FOLD_GATE) && unfold_gate(state, tables, control & FOLD_PADDED_GATE));
    }
    return unfold_run(state, (control >> FOLD_KIND_BITS) % (1U << run_bits));
}

static bool unfold_header(unfolder_t *state, const fold_tables_t *tables, uint32_t unit)
{
    word_t *words = (word_t *)state->start;
    word_t *end = (word_t *)state->out;
    const uint32_t header_bytes = 2 * (uint32_t)(state->out - state->start);
    REQUIRE(header_bytes == THUMB_UNIT_TRAMPOLINE ||
            header_bytes == THUMB_UNIT_TRAMPOLINE + (tables->is_wide ? 8U : 12U));
    unfold_link(state, state->start, IMAGE_WIDE_UNIT_KEY + 2 * unit);
    words[THUMB_UNIT_LISTS / 4] = 0;
    if (header_bytes == THUMB_UNIT_TRAMPOLINE)
        return true;
    end[-1] = tables->exit_gate;
    end[-2] = tables->is_wide ? THUMB_TRAMPOLINE_V7 : THUMB_TRAMPOLINE_V6;
    if (!tables->is_wide)
        end[-3] = 0xb4010000;
    return true;
}

bool fold_expand(const fold_tables_t *tables, uint32_t unit, uint8_t *code, uint32_t stored_bytes,
                 uint32_t code_bytes)
{
    REQUIRE((stored_bytes | code_bytes) % 4 == 0 && stored_bytes > 0 && stored_bytes < code_bytes);
    unfolder_t state = {(half_t *)code,
                        (half_t *)(code + stored_bytes),
                        (half_t *)(code + code_bytes),
                        (half_t *)(code + code_bytes),
                        0,
                        0};
    while (state.in != state.start)
        REQUIRE(unfold_step(&state, tables));
    return unfold_header(&state, tables, unit);
}
