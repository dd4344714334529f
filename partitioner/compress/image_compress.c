/* Compressing an image: choose a sample of its units, fit tables to it, and write each unit with
 * them. A unit stays as it is unless it comes out smaller and the decoder gives it back exactly. */
#include <math.h>
#include <string.h>

#include "common/parallel.h"
#include "formats/base/le.h"
#include "formats/image/image_file.h"
#include "partitioner/compress/codec_encode.h"

enum { PAYLOAD_PER_TABLE_BYTE = 16, LEAST_TABLE_BYTES = 1024, PARTS = 16 };
enum { SAMPLE_BYTES = 16384, PASSES = 2 };

/* The weight of all code, beside that of the code that is loaded. Another input loads other units,
 * so for the same reason a unit counts only by the root of its loads. */
static const double UNLOADED_SHARE = 0.6;

typedef struct {
    image_t *image;
    codec_alphabet_t alphabet;
    codec_machine_t *machine;
    codec_words_t words;
    bytes_t parts[PARTS];
    image_unit_t *units; /* as they will be, with starts in their parts */
} compressor_t;

/* Adds about `room_bytes` of units that together weigh `share`. Those too light for a place of
 * their own are thinned out evenly, and the ones that remain stand for the rest. */
static void add_examples(codec_sample_t *sample, const image_t *image, const double *loads,
                         double share, double room_bytes)
{
    double total = 0;
    for (size_t unit = 0; unit < image->units.count; unit++)
        total += (loads ? sqrt(loads[unit]) : 1) * image->units.items[unit].code_bytes;
    double owed = 0;
    for (uint32_t unit = 0; unit < image->units.count && total > 0; unit++) {
        const double places = (loads ? sqrt(loads[unit]) : 1) * room_bytes / total;
        owed += MIN(places, 1);
        if (owed < 0.5)
            continue;
        owed--;
        PUSH(sample->examples, (codec_example_t){unit, (float)(MAX(places, 1) * share), 0});
    }
}

static void parse_sample(const compressor_t *compressor, codec_sample_t *sample)
{
    sample->steps.count = 0;
    for (size_t i = 0; i < sample->examples.count; i++) {
        codec_example_t *example = &sample->examples.items[i];
        codec_parse(compressor->image, example->unit, &compressor->alphabet, compressor->machine,
                    &sample->steps);
        example->end = (uint32_t)sample->steps.count;
    }
}

static void fit(compressor_t *compressor, const double *loads, int effort)
{
    const image_t *image = compressor->image;
    const double room_bytes = SAMPLE_BYTES * (2.0 + effort);
    codec_sample_t sample = {0};
    add_examples(&sample, image, NULL, UNLOADED_SHARE, room_bytes);
    if (loads)
        add_examples(&sample, image, loads, 1, room_bytes);
    compressor->alphabet = codec_choose_alphabet(image, &sample);
    const uint32_t field_count = compressor->alphabet.field_count;
    const size_t table_bytes =
        MAX(image->payload.count / PAYLOAD_PER_TABLE_BYTE, LEAST_TABLE_BYTES);
    const uint32_t budget_bytes = (uint32_t)MIN(table_bytes, CODEC_MAX_TABLE_BYTES) -
                                  CODEC_DIRECTORY - field_count * CODEC_FIELD_BYTES;
    for (int pass = 0; pass < PASSES; pass++) {
        parse_sample(compressor, &sample);
        if (!compressor->machine)
            compressor->machine = codec_machine_new(&sample, budget_bytes);
        codec_machine_train(compressor->machine, &sample, CODEC_COMMON_FIELD + field_count,
                            budget_bytes, 2 + effort);
    }
    free(sample.examples.items);
    free(sample.steps.items);
}

static bytes_t write_tables(compressor_t *compressor)
{
    const image_t *image = compressor->image;
    const codec_alphabet_t *alphabet = &compressor->alphabet;
    const uint32_t state_count = compressor->machine->state_count;
    bytes_t out = {0};
    bytes_append(&out, NULL, CODEC_DIRECTORY + 2 * state_count);
    out.items[CODEC_KEY_BITS] = alphabet->key_bits;
    out.items[CODEC_SLOPE] = alphabet->slope;
    out.items[CODEC_FIELD_COUNT] = alphabet->field_count;
    out.items[CODEC_STATE_COUNT] = (uint8_t)state_count;
    out.items[CODEC_RECORD_BYTES] = image->shape.record_bytes;
    out.items[CODEC_VALUE_BITS] = image->shape.value_bits;
    le_put(out.items + CODEC_UNIT_KEY_STEP, image_unit_key(image, 1) - image_unit_key(image, 0), 2);
    le_put(out.items + CODEC_UNIT_KEY, image_unit_key(image, 0), 4);
    le_put(out.items + CODEC_ENTRY_KEY, image_entry_key(image, 0), 4);
    for (uint32_t i = 0; i < alphabet->field_count; i++)
        bytes_append_le(&out, __builtin_bswap32(alphabet->fields[i]), CODEC_FIELD_BYTES);
    codec_write_states(compressor->machine, CODEC_DIRECTORY, &compressor->words, &out);
    return out;
}

/* This fails if the decoder, which works in place, would overtake its own input. */
static bool comes_back(const image_t *image, uint32_t unit, const bytes_t *stored, bytes_t *scratch)
{
    const image_unit_t *plain = &image->units.items[unit];
    return codec_is_compressed((uint32_t)stored->count, plain->code_bytes) &&
           image_expand(image, unit, stored->items, (uint32_t)stored->count, scratch) &&
           scratch->count == plain->stored_bytes &&
           memcmp(scratch->items, image->payload.items + plain->start, scratch->count) == 0;
}

static uint32_t first_unit_of(const image_t *image, size_t part)
{
    return (uint32_t)(image->units.count * part / PARTS);
}

static void compress_part(void *context, size_t part)
{
    compressor_t *compressor = context;
    const image_t *image = compressor->image;
    codec_steps_t steps = {0};
    bytes_t stored = {0};
    bytes_t scratch = {0};
    for (uint32_t i = first_unit_of(image, part); i < first_unit_of(image, part + 1); i++) {
        image_unit_t *unit = &compressor->units[i];
        steps.count = stored.count = 0;
        codec_parse(image, i, &compressor->alphabet, compressor->machine, &steps);
        codec_write_steps(compressor->machine, &compressor->words, &steps, &stored);
        if (!comes_back(image, i, &stored, &scratch)) {
            stored.count = 0;
            bytes_append(&stored, image->payload.items + unit->start, unit->stored_bytes);
        }
        unit->start = (uint32_t)bytes_append(&compressor->parts[part], stored.items, stored.count);
        unit->stored_bytes = (uint16_t)stored.count;
    }
    free(steps.items);
    free(stored.items);
    free(scratch.items);
}

void image_compress(image_t *image, const double *loads, int effort)
{
    compressor_t *compressor = NEW(compressor_t, 1);
    compressor->image = image;
    compressor->units = COPY(image->units.items, image->units.count);
    fit(compressor, loads, effort);
    image->tables = write_tables(compressor);
    parallel_for(PARTS, compress_part, compressor);
    image->payload.count = 0;
    for (size_t part = 0; part < PARTS; part++) {
        bytes_t *bytes = &compressor->parts[part];
        const size_t start = bytes_append(&image->payload, bytes->items, bytes->count);
        for (uint32_t i = first_unit_of(image, part); i < first_unit_of(image, part + 1); i++) {
            image->units.items[i] = compressor->units[i];
            image->units.items[i].start += (uint32_t)start;
        }
        free(bytes->items);
    }
    free(compressor->units);
    free(compressor->machine);
    free(compressor);
}
