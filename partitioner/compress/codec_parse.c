/* From a unit to symbols. Records and places to patch become symbols of their own, so that their
 * distances cost nothing. Nothing is copied from them, as the decoder changes them after writing.
 */
#include <string.h>

#include "formats/base/le.h"
#include "formats/image/image_file.h"
#include "partitioner/compress/codec_encode.h"

typedef enum { PLAIN, ENTRY, FIELD, INSIDE } role_t;

enum { HASH_BITS = 9, COPY_TRIES = 16, SURE_COPY_BYTES = 5 };
enum { LONGEST_COPY = CODEC_SHORTEST_COPY + CODEC_COPY_LENGTHS - 1 };

typedef struct {
    const image_shape_t *shape;
    uint32_t first_entry_key;
    const codec_alphabet_t *alphabet;
    const codec_machine_t *machine;
    codec_steps_t *steps;
    const uint8_t *code;
    uint32_t at, code_bytes, state, key_less_at;
    uint8_t *roles;
    /* Chains of the earlier offsets at which three bytes hash alike; they end in 0. */
    uint16_t latest[1 << HASH_BITS], *earlier;
    uint32_t hashed;
} parser_t;

static uint8_t bits_of(uint32_t largest)
{
    return largest ? (uint8_t)(32 - __builtin_clz(largest)) : 0;
}

static void mark(uint8_t *roles, uint32_t at, uint32_t size_bytes, role_t role)
{
    memset(roles + at, INSIDE, size_bytes);
    roles[at] = (uint8_t)role;
}

static uint8_t *find_roles(const image_t *image, const image_unit_t *unit)
{
    const uint8_t *stored = image->payload.items + unit->start;
    uint8_t *roles = NEW(uint8_t, unit->code_bytes);
    for (uint32_t at = 0; at < unit->code_bytes;) {
        mark(roles, at, image->shape.record_bytes, ENTRY);
        at += (uint32_t)image_record_at(&image->shape, stored + at).distance_bytes;
    }
    for (uint32_t i = unit->code_bytes, place = 0; i < unit->stored_bytes; i++) {
        place += stored[i];
        if (stored[i] != IMAGE_RELOCATION_SKIP)
            mark(roles, place, CODEC_FIELD_BYTES, FIELD);
    }
    return roles;
}

static void emit(parser_t *parser, uint32_t symbol, uint32_t number, uint8_t number_bits)
{
    PUSH(*parser->steps, (codec_step_t){(uint16_t)symbol, number_bits, number});
    if (parser->machine)
        codec_follow(parser->machine, &parser->state, symbol);
}

/* Code mostly keeps its order, so an address lies about as far from the last one as its record. */
static uint64_t correction_for(const parser_t *parser, uint64_t key)
{
    return key - (uint32_t)(parser->key_less_at + parser->at) + CODEC_NEAR_BIAS;
}

static void parse_record(parser_t *parser, uint32_t near_symbol)
{
    const uint32_t key = (uint32_t)image_record_at(parser->shape, parser->code + parser->at).key;
    const uint64_t correction = correction_for(parser, key);
    if (correction <= UINT8_MAX) {
        emit(parser, near_symbol, 0, 0);
        emit(parser, (uint32_t)correction, 0, 0);
    } else {
        emit(parser, CODEC_FAR_ENTRY, key - parser->first_entry_key, parser->alphabet->key_bits);
    }
    parser->key_less_at = key - parser->at;
    parser->at += parser->shape->record_bytes;
}

/* An image does not list these. Other bytes that look like one come back just the same. */
static bool is_near_operand(const parser_t *parser)
{
    for (uint32_t at = parser->at; at < parser->at + parser->shape->record_bytes; at++)
        if (at == parser->code_bytes || parser->roles[at] != PLAIN)
            return false;
    const image_record_t record = image_record_at(parser->shape, parser->code + parser->at);
    return !record.more && record.distance_bytes == 0 && record.key >= parser->first_entry_key &&
           correction_for(parser, record.key) <= UINT8_MAX;
}

static void parse_field(parser_t *parser)
{
    const codec_alphabet_t *alphabet = parser->alphabet;
    const uint32_t value = le_get32(parser->code + parser->at) + parser->at * alphabet->slope;
    uint32_t common = 0;
    while (common < alphabet->field_count && alphabet->fields[common] != value)
        common++;
    if (common < alphabet->field_count) {
        emit(parser, CODEC_COMMON_FIELD + common, 0, 0);
    } else {
        emit(parser, CODEC_FIELD, 0, 0);
        for (int shift = 24; shift >= 0; shift -= 8)
            emit(parser, value >> shift & UINT8_MAX, 0, 0);
    }
    parser->at += CODEC_FIELD_BYTES;
}

static uint32_t shared_bytes(const parser_t *parser, uint32_t from)
{
    const uint32_t at = parser->at;
    const uint32_t limit = MIN(LONGEST_COPY, parser->code_bytes - at);
    uint32_t size = 0;
    while (size < limit && parser->code[from + size] == parser->code[at + size] &&
           parser->roles[from + size] == PLAIN && parser->roles[at + size] == PLAIN)
        size++;
    return size;
}

/* Returns the length of the longest copy that could come next. */
static uint32_t find_copy(parser_t *parser, uint32_t *from)
{
    if (parser->code_bytes - parser->at < CODEC_SHORTEST_COPY)
        return 0;
    for (; parser->hashed <= parser->at; parser->hashed++) {
        const uint32_t bytes = (uint32_t)le_get(parser->code + parser->hashed, CODEC_SHORTEST_COPY);
        uint16_t *latest = &parser->latest[bytes * 2654435769U >> (32 - HASH_BITS)];
        parser->earlier[parser->hashed] = *latest;
        *latest = (uint16_t)parser->hashed;
    }
    uint32_t longest = 0;
    uint32_t other = parser->earlier[parser->at];
    for (int tries = 0; other && tries < COPY_TRIES; tries++, other = parser->earlier[other]) {
        const uint32_t size = shared_bytes(parser, other);
        if (size > longest) {
            longest = size;
            *from = other;
        }
    }
    return longest;
}

/* The byte after it counts too, since a copy leaves the machine knowing less about that. */
static bool copy_pays(const parser_t *parser, uint32_t size_bytes)
{
    const codec_machine_t *machine = parser->machine;
    if (!machine || size_bytes < CODEC_SHORTEST_COPY)
        return size_bytes >= SURE_COPY_BYTES;
    uint32_t copied = parser->state;
    uint32_t spelt = parser->state;
    uint32_t copy_bits =
        bits_of(parser->at) +
        codec_follow(machine, &copied, CODEC_COPY + size_bytes - CODEC_SHORTEST_COPY);
    uint32_t spelt_bits = 0;
    const uint32_t end = parser->at + size_bytes;
    for (uint32_t at = parser->at; at < end; at++)
        spelt_bits += codec_follow(machine, &spelt, parser->code[at]);
    if (end < parser->code_bytes && parser->roles[end] == PLAIN) {
        copy_bits += codec_follow(machine, &copied, parser->code[end]);
        spelt_bits += codec_follow(machine, &spelt, parser->code[end]);
    }
    return copy_bits < spelt_bits;
}

static void parse_bytes(parser_t *parser)
{
    uint32_t from = 0;
    const uint32_t size_bytes = find_copy(parser, &from);
    if (copy_pays(parser, size_bytes)) {
        emit(parser, CODEC_COPY + size_bytes - CODEC_SHORTEST_COPY, from, bits_of(parser->at));
        parser->at += size_bytes;
    } else {
        emit(parser, parser->code[parser->at], 0, 0);
        parser->at++;
    }
}

void codec_parse(const image_t *image, uint32_t unit, const codec_alphabet_t *alphabet,
                 const codec_machine_t *machine, codec_steps_t *steps)
{
    const image_unit_t *row = &image->units.items[unit];
    parser_t parser = {.shape = &image->shape,
                       .alphabet = alphabet,
                       .machine = machine,
                       .steps = steps,
                       .code = image->payload.items + row->start,
                       .at = image->shape.record_bytes,
                       .code_bytes = row->code_bytes,
                       .first_entry_key = (uint32_t)image_entry_key(image, 0),
                       .key_less_at = (uint32_t)image_unit_key(image, unit),
                       .roles = find_roles(image, row),
                       .earlier = NEW(uint16_t, row->code_bytes)};
    while (parser.at < parser.code_bytes) {
        if (parser.roles[parser.at] == ENTRY)
            parse_record(&parser, CODEC_NEAR_ENTRY);
        else if (parser.roles[parser.at] == FIELD)
            parse_field(&parser);
        else if (is_near_operand(&parser))
            parse_record(&parser, CODEC_NEAR_OPERAND);
        else
            parse_bytes(&parser);
    }
    free(parser.roles);
    free(parser.earlier);
}

typedef struct {
    uint32_t value;
    double weight;
} field_t;

typedef VECTOR(field_t) fields_t;

static int by_value(const void *a, const void *b)
{
    const field_t *first = a;
    const field_t *second = b;
    return first->value != second->value ? COMPARE(first->value, second->value)
                                         : COMPARE(first->weight, second->weight);
}

static int by_falling_weight(const void *a, const void *b)
{
    const field_t *first = a;
    const field_t *second = b;
    return first->weight != second->weight ? COMPARE(second->weight, first->weight)
                                           : by_value(a, b);
}

static fields_t list_fields(const image_t *image, const codec_sample_t *sample, uint32_t slope)
{
    fields_t fields = {0};
    for (size_t i = 0; i < sample->examples.count; i++) {
        const codec_example_t *example = &sample->examples.items[i];
        const image_unit_t *unit = &image->units.items[example->unit];
        const uint8_t *code = image->payload.items + unit->start;
        uint8_t *roles = find_roles(image, unit);
        for (uint32_t at = 0; at < unit->code_bytes; at++)
            if (roles[at] == FIELD)
                PUSH(fields, (field_t){le_get32(code + at) + at * slope, example->weight});
        free(roles);
    }
    return fields;
}

/* Returns the weight of the fields that it made common. */
static double choose_fields(codec_alphabet_t *alphabet, fields_t fields)
{
    SORT(fields, by_value);
    size_t kept = 0;
    for (size_t i = 0; i < fields.count; i++) {
        if (kept > 0 && fields.items[kept - 1].value == fields.items[i].value)
            fields.items[kept - 1].weight += fields.items[i].weight;
        else
            fields.items[kept++] = fields.items[i];
    }
    fields.count = kept;
    SORT(fields, by_falling_weight);
    double weight = 0;
    alphabet->field_count = (uint8_t)MIN(kept, CODEC_MAX_FIELDS);
    for (size_t i = 0; i < alphabet->field_count; i++) {
        alphabet->fields[i] = fields.items[i].value;
        weight += fields.items[i].weight;
    }
    free(fields.items);
    return weight;
}

/* Whether fields are relative to their place is the instruction set's affair, so both are tried. */
codec_alphabet_t codec_choose_alphabet(const image_t *image, const codec_sample_t *sample)
{
    codec_alphabet_t absolute = {.key_bits = bits_of(image->text_bytes)};
    codec_alphabet_t relative = {.key_bits = absolute.key_bits, .slope = 1};
    return choose_fields(&relative, list_fields(image, sample, 1)) >
                   choose_fields(&absolute, list_fields(image, sample, 0))
               ? relative
               : absolute;
}
