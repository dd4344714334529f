/* Images: the bytes are where docs/formats.md says, they read back as they went in, and each
 * broken rule gets its own error. */
#include "formats/image/image.h"
#include "tests/unit/damage.h"

/* Where the sample's parts start, worked out from the documented sizes. */
enum { UNITS = 104, SOURCES = 128, PIECES = 152, RESIDENTS = 200, DOORS = 232, NAMES = 256 };
enum { PAYLOAD = 271, FILE_BYTES = 595, SECOND_UNIT = 18 };

static uint32_t record(uint32_t key, uint32_t distance, bool more)
{
    return key << 10 | distance << 1 | more;
}

/* Unit 0 has 16 bytes, an entry at 8, and places to patch at 4 and 12. Unit 1 has 300, and a place
 * to patch at 296. */
static void add_units(image_t *image)
{
    bytes_append(&image->payload, NULL, 320);
    uint8_t *payload = image->payload.items;
    le_put(payload, record(0, 8, true), 3);
    le_put(payload + 8, record(2 + 32, 8, false), 3);
    le_put(payload + 16, 4 | 8 << 8, 2);
    le_put(payload + SECOND_UNIT, record(1, 300, false), 3);
    le_put(payload + SECOND_UNIT + 300, 255 | 41 << 8, 2);
    PUSH(image->units, (image_unit_t){0, 18, 16, 1, 6, 42, false});
    PUSH(image->units, (image_unit_t){SECOND_UNIT, 302, 300, 0, 0, 0, false});
}

static image_t *new_sample(void)
{
    image_t *image = NEW(image_t, 1);
    *image = (image_t){.isa = FORMAT_ISA_X86_64,
                       .kind = UNITS_FUNCTION,
                       .shape = {2, 2, 9, 3, 10},
                       .base = 0x100401000,
                       .text_bytes = 1000,
                       .gate_address = 0x200500000,
                       .program_hash = {7, [31] = 9}};
    add_units(image);
    PUSH(image->pieces, (image_piece_t){0, 0, 3, 5, 4, IMAGE_PIECE_BY_ADDRESS});
    PUSH(image->pieces, (image_piece_t){32, 0, 11, 6, 5, 0});
    PUSH(image->pieces, (image_piece_t){32, 1, 3, 6, 5, IMAGE_PIECE_COPY});
    PUSH(image->pieces, (image_piece_t){800, 1, 101, 200, 199, IMAGE_PIECE_AFTER_PADDING});
    PUSH(image->residents, (image_resident_t){100, 20, 1, 10});
    PUSH(image->residents, (image_resident_t){120, 30, 0, 10});
    PUSH(image->doors, (image_door_t){0, 0, 0});
    PUSH(image->doors, (image_door_t){32, 40, 1});
    bytes_append(&image->names, "\0main\0a.c\0data", 15);
    return image;
}

static bytes_t good;

/* Follows every index as a later tool would, and writes the same file again. */
static void use(const char *path)
{
    image_t *image = image_read(path);
    for (uint32_t i = 0; i < image->units.count; i++) {
        CHECK(image_record_count(image, i) <= image->units.items[i].code_bytes);
        CHECK(strlen(image_name(image, image->units.items[i].file)) < image->names.count);
    }
    for (size_t i = 0; i < image->pieces.count; i++)
        CHECK(image->pieces.items[i].offset <=
              image->units.items[image->pieces.items[i].unit].code_bytes);
    CHECK(encodes_as_it_was_read(image));
    image_free(image);
}

static bool holds(size_t at, const char *bytes, size_t size_bytes)
{
    return memcmp(good.items + at, bytes, size_bytes) == 0;
}

static void bytes_are_as_documented(void)
{
    CHECK(good.count == FILE_BYTES);
    CHECK(holds(0, "FRAGIMAG\1\0\0\0\x53\2\0\0\1\0\2\0\2\x09\3\x0a", 24));
    CHECK(holds(24, "\0\x10\x40\0\1\0\0\0\0\0\x50\0\2\0\0\0\7", 17));
    CHECK(holds(71, "\x09\xe8\3\0\0\2\0\0\0\4\0\0\0\2\0\0\0\2\0\0\0\x0f\0\0\0\x40\1\0\0", 29));
    CHECK(holds(UNITS + 12, "\x12\0\0\0\x2e\1\x2c\1", 8));
    CHECK(holds(SOURCES, "\1\0\0\0\6\0\0\0\x2a\0\0\0", 12));
    CHECK(holds(PIECES + 36, "\x20\3\0\0\1\0\0\4\x65\0\xc8\xc7", 12));
    CHECK(holds(RESIDENTS, "\x64\0\0\0\x14\0\0\0\1\0\0\0\x0a\0\0\0", 16));
    CHECK(holds(DOORS + 12, "\x20\0\0\0\x28\0\0\0\1\0\0\0\0main", 17));
    CHECK(holds(PAYLOAD, "\x11\0\0", 3));
    CHECK(image_check_byte(image_check_start(0), 'a') == 0xe40c292c); /* FNV-1a of "a" */
}

static void an_image_reads_back(void)
{
    use(scratch_file(good.items, good.count));
    image_t *image = image_read(scratch_file(good.items, good.count));
    uint8_t hash[SHA256_BYTES];
    sha256_of(good.items, good.count, hash);
    CHECK(image->version == 1 && memcmp(image->hash, hash, sizeof hash) == 0);
    CHECK(image_record_count(image, 0) == 2 && image_record_count(image, 1) == 1);
    CHECK(strcmp(image_name(image, image->units.items[0].file), "a.c") == 0);
    bytes_t tables = {0};
    image_encode_units(image, &tables);
    image_encode_pieces(image, &tables);
    CHECK(tables.count == 72 && memcmp(tables.items, good.items + UNITS, 24) == 0);
    CHECK(memcmp(tables.items + 24, good.items + PIECES, 48) == 0);
    free(tables.items);
    image_free(image);
}

static bool bad_field(size_t at, size_t width_bytes, uint64_t value, const char *cause)
{
    return refuses_field(use, &good, at, width_bytes, value, cause);
}

/* The change is made before encoding, so the unit's check value is right. */
static bool bad_payload(size_t at, size_t width_bytes, uint64_t value, const char *cause)
{
    image_t *image = new_sample();
    le_put(image->payload.items + at, value, width_bytes);
    const bytes_t file = image_encode(image);
    const bool refused = refuses(use, file.items, file.count, cause);
    free(file.items);
    image_free(image);
    return refused;
}

static void the_header_is_checked(void)
{
    CHECK(bad_field(16, 2, 99, "unknown instruction set"));
    CHECK(bad_field(18, 2, 3, "unknown kind of unit"));
    CHECK(bad_field(20, 1, 1, "token widths") && bad_field(21, 1, 64, "token widths"));
    CHECK(bad_field(22, 1, 9, "record widths") && bad_field(23, 1, 24, "record widths"));
    CHECK(bad_field(24, 8, UINT64_MAX - 999, "text is too large"));
    CHECK(bad_field(72, 4, (1 << 28) + 1, "text is too large"));
    CHECK(bad_field(76, 4, (1 << 24) + 1, "too many units"));
    for (size_t at = 76; at < UNITS; at += 4)
        CHECK(bad_field(at, 4, at == 76 ? 1 << 24 : UINT32_MAX, "run past its end"));
    CHECK(bad_field(96, 4, 319, "belong to no part"));
}

static void units_are_checked(void)
{
    CHECK(bad_field(UNITS, 4, UINT32_MAX - 5, "outside the payload"));
    CHECK(bad_field(UNITS + 16, 2, 303, "outside the payload"));
    CHECK(bad_field(UNITS + 6, 2, 19, "a unit has an impossible size"));
    CHECK(bad_field(PAYLOAD + 5, 1, 1, "wrong check value"));
    CHECK(bad_payload(0, 3, record(1, 8, true), "wrong key"));
    CHECK(bad_payload(8, 3, record(1, 8, false), "wrong key"));
    CHECK(bad_payload(8, 3, record(2 + 1000, 8, false), "wrong key"));
    CHECK(bad_payload(0, 3, record(0, 0, true), "wrong distance"));
    CHECK(bad_payload(8, 3, record(34, 9, false), "wrong distance"));
    CHECK(bad_payload(8, 3, record(34, 7, false), "records stop before"));
    CHECK(bad_payload(8, 3, record(34, 8, true), "record is outside"));
    CHECK(bad_payload(17, 1, 9, "relocation is outside"));
    CHECK(bad_payload(17, 1, 255, "relocation is outside"));
    CHECK(bad_payload(SECOND_UNIT + 301, 1, 42, "relocation is outside"));
}

static void pieces_are_checked(void)
{
    CHECK(bad_field(PIECES, 4, 32, "pieces are out of order"));
    CHECK(bad_field(PIECES + 7, 1, IMAGE_PIECE_COPY, "pieces are out of order"));
    CHECK(bad_field(PIECES + 7, 1, 8, "unknown flags"));
    CHECK(bad_field(PIECES + 11, 1, 6, "a piece has an impossible size"));
    CHECK(bad_field(PIECES + 4, 3, 2, "piece is outside its unit"));
    CHECK(bad_field(PIECES + 8, 2, 2, "piece is outside its unit"));
    CHECK(bad_field(PIECES + 44, 2, 102, "piece is outside its unit"));
    CHECK(bad_field(PIECES + 36, 4, 801, "piece is outside the text"));
}

static void residents_doors_and_names_are_checked(void)
{
    CHECK(bad_field(RESIDENTS + 4, 4, 21, "resident code is out of order"));
    CHECK(bad_field(RESIDENTS + 4, 4, UINT32_MAX, "resident code is outside"));
    CHECK(bad_field(DOORS, 4, 32, "doors are out of order"));
    CHECK(bad_field(DOORS + 4, 4, 1000, "door is outside"));
    const size_t names[] = {SOURCES, SOURCES + 4, RESIDENTS + 8, RESIDENTS + 12};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        CHECK(bad_field(names[i], 4, 15, "outside the name table"));
    CHECK(bad_field(NAMES, 1, 'x', "no end") && bad_field(PAYLOAD - 1, 1, 'x', "no end"));
}

int main(void)
{
    image_t *sample = new_sample();
    good = image_encode(sample);
    image_free(sample);
    bytes_are_as_documented();
    an_image_reads_back();
    the_header_is_checked();
    units_are_checked();
    pieces_are_checked();
    residents_doors_and_names_are_checked();
    every_cut_and_changed_byte_is_refused(use, &good);
    hidden_damage_is_refused_or_harmless(use, &good);
    free(good.items);
    return 0;
}
