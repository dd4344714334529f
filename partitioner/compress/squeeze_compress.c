/* A machine is fitted to an even sample of the units. A unit stays as it is unless it comes out
 * smaller and the decoder, which works in place, gives it back exactly. */
#include "partitioner/compress/squeeze_compress.h"

#include <math.h>
#include <string.h>

#include "formats/image/squeeze_codec.h"
#include "partitioner/compress/codec_encode.h"

enum { LEAST_TABLE_BYTES = 1024, MOST_TABLE_BYTES = 8192, CODE_PER_TABLE_BYTE = 32 };
enum { SAMPLE_BYTES = 192 << 10, ROUNDS = 6, WORD_BYTES = 4, BYTE_VALUES = 256 };

static size_t store_bytes_of(const image_t *image)
{
    size_t size_bytes = 0;
    for (size_t unit = 0; unit < image->units.count; unit++)
        size_bytes += image_loaded_bytes(image, unit);
    return size_bytes;
}

uint32_t squeeze_table_bytes(const image_t *image)
{
    const size_t size_bytes = store_bytes_of(image) / CODE_PER_TABLE_BYTE / WORD_BYTES * WORD_BYTES;
    return (uint32_t)MIN(MAX(size_bytes, LEAST_TABLE_BYTES), MOST_TABLE_BYTES);
}

/* The byte of a halfword that varies less has the opcode, and says most about the other. */
static bool should_swap(const image_t *image, const uint8_t *store)
{
    double counts[2][BYTE_VALUES] = {{0}};
    double order[2] = {0};
    for (size_t unit = 0; unit < image->units.count; store += image_loaded_bytes(image, unit++))
        for (uint32_t at = SQUEEZE_CHECK_BYTES; at < image_loaded_bytes(image, unit); at++)
            counts[at % 2][store[at]]++;
    for (size_t half = 0; half < 2; half++)
        for (size_t value = 0; value < BYTE_VALUES; value++)
            order[half] += counts[half][value] * log1p(counts[half][value]);
    return order[1] > order[0];
}

static void add_steps(codec_steps_t *steps, const uint8_t *unit, uint32_t size_bytes, bool swaps)
{
    for (uint32_t at = SQUEEZE_CHECK_BYTES; at < size_bytes; at++)
        PUSH(*steps, (codec_step_t){.symbol = unit[at ^ swaps]});
}

static codec_machine_t *fit(const image_t *image, const uint8_t *store, bool swaps)
{
    const size_t stride = store_bytes_of(image) / SAMPLE_BYTES + 1;
    const uint32_t budget_bytes = squeeze_table_bytes(image) - SQUEEZE_CODEC_DIRECTORY;
    codec_sample_t sample = {0};
    for (uint32_t unit = 0; unit < image->units.count; store += image_loaded_bytes(image, unit++)) {
        if (unit % stride != 0)
            continue;
        add_steps(&sample.steps, store, image_loaded_bytes(image, unit), swaps);
        PUSH(sample.examples, (codec_example_t){unit, 1, (uint32_t)sample.steps.count});
    }
    codec_machine_t *machine = codec_machine_new(&sample, budget_bytes);
    codec_machine_train(machine, &sample, CODEC_ESCAPE + 1, budget_bytes, ROUNDS);
    free(sample.examples.items);
    free(sample.steps.items);
    return machine;
}

static bool comes_back(const bytes_t *tables, const bytes_t *stored, const uint8_t *code,
                       uint32_t size_bytes)
{
    uint8_t room[SQUEEZE_CODEC_ROOM_BYTES] = {0};
    uint8_t *end = room + sizeof room;
    if (stored->count >= size_bytes || size_bytes > SQUEEZE_CODEC_UNIT_BYTES)
        return false;
    memcpy(end - stored->count, stored->items, stored->count);
    squeeze_codec_expand(tables->items, end - stored->count, end, room, size_bytes);
    return memcmp(room, code, size_bytes) == 0;
}

compressed_t squeeze_compress(const image_t *image, const uint8_t *store)
{
    const bool swaps = should_swap(image, store);
    codec_machine_t *machine = fit(image, store, swaps);
    codec_words_t *words = NEW(codec_words_t, 1);
    compressed_t result = {0};
    codec_steps_t steps = {0};
    bytes_t stored = {0};
    bytes_append_le(&result.tables, swaps, SQUEEZE_CODEC_DIRECTORY);
    bytes_append(&result.tables, NULL, 2 * (size_t)machine->state_count);
    codec_write_states(machine, SQUEEZE_CODEC_DIRECTORY, words, &result.tables);
    for (size_t unit = 0; unit < image->units.count; store += image_loaded_bytes(image, unit++)) {
        const uint32_t size_bytes = image_loaded_bytes(image, unit);
        steps.count = stored.count = 0;
        add_steps(&steps, store, size_bytes, swaps);
        codec_write_steps(machine, words, &steps, &stored);
        bytes_align(&stored, WORD_BYTES);
        const bool shrinks = comes_back(&result.tables, &stored, store + SQUEEZE_CHECK_BYTES,
                                        size_bytes - SQUEEZE_CHECK_BYTES);
        const size_t start =
            bytes_append(&result.store, store, shrinks ? SQUEEZE_CHECK_BYTES : size_bytes);
        bytes_append(&result.store, stored.items, shrinks ? stored.count : 0);
        PUSH(result.stored_bytes, (uint32_t)(result.store.count - start));
    }
    free(steps.items);
    free(stored.items);
    free(words);
    free(machine);
    return result;
}

void squeeze_compressed_free(compressed_t *compressed)
{
    free(compressed->tables.items);
    free(compressed->store.items);
    free(compressed->stored_bytes.items);
}
