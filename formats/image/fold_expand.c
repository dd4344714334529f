#include "formats/image/fold.h"

#include "formats/image/image_layout.h"
#include "formats/image/thumb_gates.h"

#if __STDC_HOSTED__
#define IS_WIDE(tables) ((tables)->is_wide)
#define REQUIRE(holds)                                                                             \
    do {                                                                                           \
        if (!(holds))                                                                              \
            return false;                                                                          \
    } while (0)
#else
#define IS_WIDE(tables) false /* ARMv7-M has runtime/cortex_m/unfold.S */
#define REQUIRE(holds) ((void)0)
#endif

typedef uint16_t __attribute__((may_alias)) half_t;
typedef uint32_t __attribute__((may_alias)) word_t;

enum { RECORD_HALFWORDS = IMAGE_WIDE_RECORD_BYTES / 2, EXIT_HALFWORDS = THUMB_EXIT_TOKEN / 2 + 2 };

typedef struct {
    half_t *start;
    const half_t *in;
    half_t *out;
    half_t *record;  /* the one after `out`, or the unit's end */
    uint32_t key;    /* of that */
    uint32_t chains; /* 1 if there is one */
} unfolder_t;

static inline void unfold_link(unfolder_t *state, half_t *record, uint32_t key)
{
    ((word_t *)record)[0] = 4 * (uint32_t)(state->record - record) + state->chains;
    ((word_t *)record)[1] = key;
    state->record = record;
    state->chains = 1;
}

static inline bool unfold_record(unfolder_t *state, const fold_tables_t *tables, uint32_t byte)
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

static inline bool unfold_exit(unfolder_t *state, const fold_tables_t *tables, uint32_t byte)
{
    REQUIRE(state->in > state->start && state->out - state->in >= EXIT_HALFWORDS);
    const uint32_t token = 2 * (byte << 16 | *--state->in);
    half_t *exit = state->out -= EXIT_HALFWORDS;
    const half_t *trampoline = state->start + THUMB_UNIT_TRAMPOLINE / 2 + !IS_WIDE(tables);
    exit[0] = THUMB_EXIT_PUSH;
    exit[1] = THUMB_EXIT_CALL;
    exit[2] = (uint16_t)(trampoline - (exit + 3)); /* its top bits are those of a bl */
    exit[3] = (uint16_t)token;
    exit[4] = (uint16_t)(token >> 16);
    (void)tables;
    return true;
}

/* Loads lr with the key of the record, which is less than two words after the exit. */
static inline bool unfold_call(unfolder_t *state, const fold_tables_t *tables)
{
    REQUIRE(state->out - state->in >= (IS_WIDE(tables) ? 2 : 4));
    if (IS_WIDE(tables)) {
        half_t *load = state->out -= 2;
        load[0] = 0xf8df;
        load[1] = (uint16_t)(0xe000 + 16);
    } else {
        half_t *load = state->out -= 4;
        load[0] = 0xb401;
        load[1] = (uint16_t)(0x4800 + (state->record - load) / 2);
        load[2] = 0x4686;
        load[3] = 0xbc01;
    }
    (void)tables;
    return true;
}

static inline bool unfold_header(unfolder_t *state, const fold_tables_t *tables, uint32_t unit)
{
    word_t *words = (word_t *)state->start;
    word_t *end = (word_t *)state->out;
    const uint32_t header_bytes = 2 * (uint32_t)(state->out - state->start);
    REQUIRE(header_bytes == THUMB_UNIT_TRAMPOLINE ||
            header_bytes == THUMB_UNIT_TRAMPOLINE + (IS_WIDE(tables) ? 8U : 12U));
    unfold_link(state, state->start, IMAGE_WIDE_UNIT_KEY + 2 * unit);
    if (__STDC_HOSTED__) /* the index sets the heads of the lists */
        words[THUMB_UNIT_LISTS / 4] = 0;
    if (header_bytes == THUMB_UNIT_TRAMPOLINE)
        return true;
    end[-1] = tables->exit_gate;
    end[-2] = IS_WIDE(tables) ? THUMB_TRAMPOLINE_V7 : THUMB_TRAMPOLINE_V6;
    if (!IS_WIDE(tables))
        end[-3] = 0xb4010000;
    return true;
}

__attribute__((noinline)) bool fold_expand(const fold_tables_t *tables, uint32_t unit,
                                           uint8_t *code, uint32_t stored_bytes,
                                           uint32_t code_bytes)
{
    REQUIRE((stored_bytes | code_bytes) % 4 == 0 && stored_bytes > 0 && stored_bytes < code_bytes);
    unfolder_t state = {(half_t *)code,
                        (half_t *)(code + stored_bytes),
                        (half_t *)(code + code_bytes),
                        (half_t *)(code + code_bytes),
                        0,
                        0};
    do {
        const uint32_t control = *--state.in;
        const uint32_t byte = control >> FOLD_BYTE_SHIFT;
        uint32_t run = control >> FOLD_KIND_BITS;
        if (control & FOLD_EXIT) {
            if (!unfold_exit(&state, tables, byte) ||
                ((control & 1) && !unfold_call(&state, tables)))
                return false;
            run %= 1 << FOLD_RUN_BITS;
        } else if (control & FOLD_RECORD) {
            if (!unfold_record(&state, tables, byte))
                return false;
            run %= 1 << FOLD_RUN_BITS;
        }
        REQUIRE(run <= (uint32_t)(state.in - state.start));
        if (run > 0) {
            do
                *--state.out = *--state.in;
            while (--run > 0);
        }
    } while (state.in != state.start);
    return unfold_header(&state, tables, unit);
}
