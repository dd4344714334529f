/* The codec: a unit worked out by hand from docs/formats.md, seeded images that must come back
 * exactly, and damage that must stay inside its unit. */
#include "formats/image/image_file.h"
#include "partitioner/compress/codec_encode.h"
#include "tests/unit/damage.h"

/* clang-format off */
static const uint8_t HAND_TABLES[] = {
    10, 1, 1, 2,            /* address bits, slope, one field, two states */
    3, 10, 1, 0,            /* the records' widths, and the step between units' keys */
    0, 0, 0, 0, 2, 0, 0, 0, /* the keys of unit 0 and address 0 */
    24, 0, 38, 0,           /* where the states start */
    0, 0, 1, 0,             /* the field 0x100 */
    3, 0, 3, 2,             /* state 0 */
    'A', 2,                 /* 00: the byte, and on to state 1 */
    1, 1,                   /* 01: a far entry */
    4, 1,                   /* 10: a copy of three bytes */
    21, 1,                  /* 110: the common field */
    2, 3,                   /* 111: a near entry, and on to state 1 */
    1, 2,                   /* state 1 */
    0x80, 0,                /* 0: the byte */
    0, 1};                  /* 1: escape */
/* clang-format on */

/* 00 0 10+011 110 01+0000101000 00 1 111 0 00 */
static const uint8_t HAND_STORED[] = {0x13, 0xc8, 0x50, 0x78};
static const char HAND_PLAIN[] = "\x19\4\0A\x80"
                                 "A\x80"
                                 "A\xf8\0\0\0\x09\xa8\0A\x08\xb8\0A\x08";

static image_t *new_image(image_shape_t shape)
{
    image_t *image = NEW(image_t, 1);
    *image = (image_t){.isa = FORMAT_ISA_X86_64, .shape = shape, .text_bytes = 1000};
    PUSH(image->names, 0);
    return image;
}

/* Unit 0 is only its record, and is not compressed. */
static image_t *hand_image(void)
{
    image_t *image = new_image((image_shape_t){2, 2, 9, 3, 10});
    bytes_append(&image->tables, HAND_TABLES, sizeof HAND_TABLES);
    bytes_append_le(&image->payload, 3 << 1, 3);
    bytes_append(&image->payload, HAND_STORED, sizeof HAND_STORED);
    PUSH(image->units, (image_unit_t){.start = 0, .stored_bytes = 3, .code_bytes = 3});
    PUSH(image->units, (image_unit_t){.start = 3, .stored_bytes = 4, .code_bytes = 20});
    return image;
}

static void use(const char *path)
{
    image_t *image = image_read(path);
    for (uint32_t i = 0; i < image->units.count; i++)
        CHECK(image_record_count(image, i) <= image->units.items[i].code_bytes);
    image_free(image);
}

static void a_unit_expands_as_documented(void)
{
    image_t *image = hand_image();
    bytes_t plain = {0};
    CHECK(image_expand(image, 1, HAND_STORED, 4, &plain));
    CHECK(plain.count == sizeof HAND_PLAIN - 1 && !memcmp(plain.items, HAND_PLAIN, plain.count));
    CHECK(image_record_count(image, 1) == 3);
    CHECK(!image_expand(image, 1, HAND_STORED, 3, &plain));
    CHECK(!image_expand(image, 1, (const uint8_t *)"\x13\xc8\x50\x78\0", 5, &plain));
    CHECK(!image_expand(image, 1, (const uint8_t *)"\x15\xc8\x50\x78", 4, &plain)); /* from 5 */
    free(plain.items);
    image_free(image);
}

static void tables_are_checked(void)
{
    image_t *image = hand_image();
    const bytes_t good = image_encode(image);
    const size_t at = good.count - 4 - sizeof HAND_TABLES;
    use(scratch_file(good.items, good.count));
    CHECK(refuses_field(use, &good, at + CODEC_KEY_BITS, 1, 32, "impossible tables"));
    CHECK(refuses_field(use, &good, at + CODEC_STATE_COUNT, 1, 0, "impossible tables"));
    CHECK(refuses_field(use, &good, at + 18, 2, 39, "out of place"));
    CHECK(refuses_field(use, &good, at + 39, 1, 3, "out of place"));
    CHECK(refuses_field(use, &good, at + 39, 1, 1, "after the last state"));
    CHECK(refuses_field(use, &good, at + 28, 2, CODEC_ESCAPE, "impossible entry"));
    CHECK(refuses_field(use, &good, at + 29, 1, 4, "impossible entry"));
    CHECK(refuses_field(use, &good, at + 34, 1, 22, "impossible entry"));
    CHECK(refuses_field(use, &good, at + 32, 1, 19, "does not expand"));
    CHECK(refuses_field(use, &good, at - 1, 1, 0x79, "wrong check value"));
    hidden_damage_is_refused_or_harmless(use, &good);
    free(good.items);
    image_free(image);
}

/* Phrases from a small stock, noise, places to patch and records, in random order. One unit in
 * eight ends in nothing but noise, which the decoder may not be able to expand in place. */
static void add_random_unit(image_t *image, uint64_t *seed, uint32_t least_bytes)
{
    const image_shape_t *shape = &image->shape;
    bytes_t *out = &image->payload;
    bytes_t relocations = {0};
    const size_t start = bytes_append(out, NULL, shape->record_bytes);
    const size_t noise_from = random_below(seed, 8) ? SIZE_MAX : start + least_bytes / 2;
    size_t record = start;
    uint64_t key = image_unit_key(image, (uint32_t)image->units.count);
    for (uint32_t place = 0; out->count - start < least_bytes;) {
        const uint32_t at = (uint32_t)(out->count - start);
        const uint32_t kind = out->count < noise_from ? random_below(seed, 16) : 0;
        if (kind == 0) {
            PUSH(*out, (uint8_t)random_below(seed, 256));
        } else if (kind == 1) {
            image_append_relocation(&relocations, place, at);
            place = at;
            bytes_append_le(out, random_below(seed, 50) * 4096 - at, 4);
        } else if (kind == 2) {
            le_put(out->items + record, key << shape->value_bits | (out->count - record) << 1 | 1,
                   shape->record_bytes);
            record = bytes_append(out, NULL, shape->record_bytes);
            key = image_entry_key(image, random_below(seed, image->text_bytes));
        } else {
            bytes_append_le(out, kind * 0x9e3779b97f4a7c15U, 1 + kind % 7);
        }
    }
    le_put(out->items + record, key << shape->value_bits | (out->count - record) << 1,
           shape->record_bytes);
    const size_t code_bytes = out->count - start;
    bytes_append(out, relocations.items, relocations.count);
    PUSH(image->units, (image_unit_t){.start = (uint32_t)start,
                                      .stored_bytes = (uint16_t)(out->count - start),
                                      .code_bytes = (uint16_t)code_bytes});
    free(relocations.items);
}

static image_t *random_image(uint64_t seed, uint32_t unit_count)
{
    image_t *image = new_image((image_shape_t){unit_count, 4, 14, (uint8_t)(4 + seed % 3), 16});
    if (seed % 4 == 3)
        image->shape =
            (image_shape_t){unit_count, 4, 14, IMAGE_WIDE_RECORD_BYTES, IMAGE_WIDE_VALUE_BITS};
    image->base = 0x8000000;
    image->text_bytes = seed % 3 ? 1 << 20 : 300;
    for (uint32_t i = 0; i < unit_count; i++)
        add_random_unit(image, &seed, i == 7 ? IMAGE_MAX_UNIT_BYTES - 8 : random_below(&seed, 600));
    return image;
}

static void an_image_comes_back(uint64_t seed, uint32_t unit_count)
{
    image_t *original = random_image(seed, unit_count);
    image_t *compressed = random_image(seed, unit_count);
    image_compress(compressed, NULL, 0);
    const bytes_t file = image_encode(compressed);
    image_t *image = image_read(scratch_file(file.items, file.count));
    bytes_t plain = {0};
    for (uint32_t i = 0; i < unit_count; i++) {
        const image_unit_t *unit = &original->units.items[i];
        image_plain_unit(image, i, &plain);
        CHECK(plain.count == unit->stored_bytes &&
              image->units.items[i].stored_bytes <= plain.count);
        CHECK(memcmp(plain.items, original->payload.items + unit->start, plain.count) == 0);
    }
    CHECK(unit_count < 100 || image->payload.count < original->payload.count / 2);
    free(plain.items);
    free(file.items);
    image_free(original);
    image_free(compressed);
    image_free(image);
}

static void a_unit_that_is_loaded_often_gets_shorter(void)
{
    enum { UNITS = 200, HOT = 20 };
    image_t *even = random_image(1, UNITS);
    image_t *weighted = random_image(1, UNITS);
    image_compress(even, NULL, 0);
    image_compress(weighted, (const double[UNITS]){[HOT] = 1000}, 0);
    CHECK(weighted->units.items[HOT].stored_bytes < even->units.items[HOT].stored_bytes);
    image_free(even);
    image_free(weighted);
}

static void patch_inside(void *code_bytes, const uint8_t *code, uint8_t *place)
{
    CHECK(place >= code && place + 4 <= code + *(const uint32_t *)code_bytes);
    le_put32(place, ~le_get32(place));
}

/* The unit lies against a page that faults, at one end and then at the other. */
static void damage_stays_inside_its_unit(void)
{
    enum { UNITS = 100, ROUNDS = 20000, ROOM = 1 << 16 };
    uint8_t *room = mmap(NULL, (size_t)3 * ROOM, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(room != MAP_FAILED && mprotect(room += ROOM, ROOM, PROT_READ | PROT_WRITE) == 0);
    uint64_t seed = 5;
    image_t *image = random_image(seed, UNITS);
    image_compress(image, NULL, 0);
    int refused = 0;
    for (int round = 0; round < ROUNDS; round++) {
        const uint32_t number = 8 + random_below(&seed, UNITS - 8);
        const image_unit_t *unit = &image->units.items[number];
        uint32_t code_bytes = round % 5 ? unit->code_bytes : 2 + random_below(&seed, 700);
        const uint32_t stored_bytes = MIN(unit->stored_bytes, code_bytes - 1);
        uint8_t *code = round % 2 ? room : room + ROOM - code_bytes;
        memcpy(code, image->payload.items + unit->start, stored_bytes);
        for (uint32_t changes = 1 + random_below(&seed, 6); changes > 0; changes--)
            code[random_below(&seed, stored_bytes)] = (uint8_t)random_below(&seed, 256);
        const codec_t codec = {image->tables.items, patch_inside, &code_bytes};
        refused += !codec_expand(&codec, number, code, stored_bytes, code_bytes);
    }
    CHECK(refused > ROUNDS / 2);
    image_free(image);
}

static void word_lengths_are_huffmans_within_the_limits(void)
{
    uint8_t lengths[CODEC_SYMBOLS];
    double weights[CODEC_SYMBOLS] = {45, 13, 12, 16, 9, 5};
    codec_word_lengths(weights, lengths);
    CHECK(memcmp(lengths, "\1\3\3\3\4\4\0", 7) == 0);
    for (size_t i = 0; i < CODEC_SYMBOLS; i++)
        weights[i] = i < 256;
    codec_word_lengths(weights, lengths);
    CHECK(lengths[0] == 9 && lengths[1] == 8 && lengths[255] == 8);
}

int main(void)
{
    a_unit_expands_as_documented();
    tables_are_checked();
    for (uint32_t seed = 0; seed < 9; seed++)
        an_image_comes_back(seed, seed * seed * 4);
    a_unit_that_is_loaded_often_gets_shorter();
    damage_stays_inside_its_unit();
    word_lengths_are_huffmans_within_the_limits();
    return 0;
}
