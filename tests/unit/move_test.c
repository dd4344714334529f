/* Moving a unit keeps its bytes and its marks and shifts each marked place once, as a model with a
 * flag for each byte does. */
#include "runtime/move.c" /* NOLINT(bugprone-suspicious-include): it needs no other part of a runtime */
#include "tests/unit/checks.h"

enum { BUFFER_BYTES = 128, ROUNDS = 20000 };

uint32_t fragrt_index_remove(fragrt_t *rt, uint32_t at)
{
    (void)rt, (void)at;
    return 0;
}

void fragrt_index_add(fragrt_t *rt, uint32_t at)
{
    (void)rt, (void)at;
}

void fragrt_port_loaded(fragrt_t *rt, const uint8_t *code, uint32_t size_bytes)
{
    (void)rt, (void)code, (void)size_bytes;
}

void fragrt_port_shift(uint8_t *place, uint32_t distance)
{
    *place = (uint8_t)(*place + distance);
}

int main(void)
{
    uint8_t buffer[BUFFER_BYTES], model[BUFFER_BYTES], marks[BUFFER_BYTES / 8] = {0};
    bool flags[BUFFER_BYTES] = {0};
    fragrt_t rt = {.buffer = buffer, .policy.marks = marks};
    uint64_t seed = 1;
    for (int round = 0; round < ROUNDS; round++) {
        for (uint32_t i = 0; i < BUFFER_BYTES; i++)
            buffer[i] = model[i] = (uint8_t)random_below(&seed, 256);
        const uint32_t size_bytes = 1 + random_below(&seed, BUFFER_BYTES / 2);
        const uint32_t from = random_below(&seed, BUFFER_BYTES - size_bytes + 1);
        const uint32_t to = random_below(&seed, BUFFER_BYTES - size_bytes + 1);
        const uint32_t place = from + random_below(&seed, size_bytes);
        if (random_below(&seed, 2)) {
            fragrt_move_clear_marks(&rt, from, size_bytes);
            memset(flags + from, false, size_bytes);
        }
        fragrt_move_mark(&rt, buffer + place);
        flags[place] = true;
        /* Only a move downwards may overlap. */
        if (to < from || to >= from + size_bytes) {
            fragrt_move(&rt, from, to, size_bytes);
            memmove(model + to, model + from, size_bytes);
            memmove(flags + to, flags + from, size_bytes);
            for (uint32_t i = to; i < to + size_bytes; i++)
                model[i] = (uint8_t)(model[i] + (flags[i] ? to - from : 0));
        }
        for (uint32_t i = 0; i < BUFFER_BYTES; i++)
            CHECK(buffer[i] == model[i] && (marks[i / 8] >> i % 8 & 1) == flags[i]);
    }
    return 0;
}
