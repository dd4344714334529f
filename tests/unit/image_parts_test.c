/* The tagged parts of an image: their bytes are where docs/formats.md says, they read back,
 * and each broken rule gets its own error. */
#include "formats/image/image_firmware.h"
#include "formats/image/image_remains.h"
#include "tests/unit/damage.h"

/* Where things start, worked out from the documented sizes. */
enum { FIRMWARE = 104 + 12 + 12 + 12 + 1 + 12, FACTS = FIRMWARE + 8, NAMED = FACTS + 40 };
enum { REMAINS = NAMED + 12, SECTIONS = REMAINS + 8, KEPT = SECTIONS + 12, CLOSED = KEPT + 20 };
enum {
    TABLES = CLOSED + 12,
    CODE = TABLES + 8,
    RELOCATIONS = CODE + 12,
    ENTRIES = RELOCATIONS + 8
};
enum {
    THUNKS = ENTRIES + 20,
    REDIRECTIONS = THUNKS + 8,
    TARGETS = REDIRECTIONS + 20,
    END = TARGETS + 9
};

static bytes_t good;

static void add_parts(image_t *image)
{
    image->firmware = NEW(image_firmware_t, 1);
    *image->firmware = (image_firmware_t){.features = 5,
                                          .vectors = 0x800,
                                          .vector_count = 16,
                                          .vector_base_uses = 2,
                                          .hooks = {0x1010}};
    PUSH(image->firmware->named, 16);
    PUSH(image->firmware->named, 20);
    image_remains_t *remains = image->remains = NEW(image_remains_t, 1);
    PUSH(remains->sections, (image_range_t){0, 64});
    PUSH(remains->kept, (image_range_t){40, 4});
    PUSH(remains->kept, (image_range_t){48, 16});
    PUSH(remains->closed, (image_range_t){16, 8});
    bytes_append(&remains->moved_tables, "tabl", 4);
    bytes_append(&remains->code, "the code", 8);
    PUSH(remains->relocations, 4);
    PUSH(remains->entries, (image_entry_t){16, 0});
    PUSH(remains->entries, (image_entry_t){20, 2});
    bytes_append(&remains->thunks, "thnk", 4);
    PUSH(remains->redirections,
         (image_redirection_t){.place = 0x20000000, .kind = 1, .target = 20});
    bytes_append(&remains->targets, "\0\4\0\0\1", 5);
}

static image_t *new_sample(void)
{
    image_t *image = NEW(image_t, 1);
    *image = (image_t){.version = 3,
                       .isa = FORMAT_ISA_THUMB,
                       .shape = {1, 4, 4, 8, 32},
                       .base = 0x1000,
                       .text_bytes = 64,
                       .gate_address = 0x1004};
    bytes_append_le(&image->payload, (uint64_t)IMAGE_WIDE_UNIT_KEY << 32 | 12 << 1, 8);
    bytes_append(&image->payload, NULL, 4);
    PUSH(image->units, (image_unit_t){.stored_bytes = 12, .code_bytes = 12});
    PUSH(image->pieces, (image_piece_t){0, 0, 8, 4, 4, 0});
    PUSH(image->names, 0);
    add_parts(image);
    return image;
}

static void use(const char *path)
{
    image_t *image = image_read(path);
    CHECK(encodes_as_it_was_read(image));
    image_free(image);
}

static bool holds(size_t at, const char *bytes, size_t size_bytes)
{
    return memcmp(good.items + at, bytes, size_bytes) == 0;
}

static void bytes_are_as_documented(void)
{
    CHECK(good.count == END + 4);
    CHECK(holds(FIRMWARE, "\1\0\0\0\x34\0\0\0\5\0\0\0\0\x08\0\0\x10\0\0\0\2\0\0\0\x10\x10", 26));
    CHECK(holds(NAMED, "\2\0\0\0\x10\0\0\0\x14\0\0\0\2\0\0\0", 16));
    CHECK(le_get32(good.items + REMAINS + 4) == END - SECTIONS);
    CHECK(holds(TABLES, "\4\0\0\0tabl\x08\0\0\0the code\1\0\0\0\4\0\0\0", 28));
    CHECK(holds(REDIRECTIONS, "\1\0\0\0\0\0\0\x20\1\0\0\0\x14\0\0\0\0\0\0\0\5\0\0\0\0\4", 26));
}

static void parts_read_back(void)
{
    use(scratch_file(good.items, good.count));
    image_t *image = image_read(scratch_file(good.items, good.count));
    CHECK(image_resident_entry(image, 20)->offset == 2 && !image_resident_entry(image, 18));
    CHECK(!image_never_misses(image, 15) && image_never_misses(image, 23));
    CHECK(!image_never_misses(image, 24));
    CHECK(image_is_target(image, 20) && !image_is_target(image, 18));
    CHECK(image_is_target(image, 64) && !image_is_target(image, 80));
    image_free(image);
}

static bool bad_word(size_t at, uint32_t value, const char *cause)
{
    return refuses_field(use, &good, at, 4, value, cause);
}

static void parts_are_checked(void)
{
    CHECK(bad_word(8, 2, "belong to no part"));
    CHECK(bad_word(REMAINS, 1, "unknown or out of order") && bad_word(REMAINS, 99, "unknown"));
    CHECK(bad_word(FIRMWARE + 4, 56, "belong to no part") && bad_word(NAMED, 3, "run past"));
    CHECK(bad_word(FACTS + 8, 513, "vectors") && bad_word(FACTS + 12, 4, "vectors"));
    CHECK(bad_word(NAMED + 8, 16, "named function") && bad_word(NAMED + 8, 64, "named function"));
    CHECK(bad_word(32, 0x1006, "gates") && bad_word(32, 0x1000, "gates"));
    CHECK(bad_word(SECTIONS + 8, 65, "outside the text") && bad_word(CLOSED + 8, 49, "outside"));
    CHECK(bad_word(KEPT + 8, 9, "out of order"));
    CHECK(bad_word(RELOCATIONS + 4, 5, "outside resident code"));
    CHECK(bad_word(ENTRIES + 12, 16, "entry") && bad_word(ENTRIES + 16, 8, "entry"));
    CHECK(bad_word(REDIRECTIONS + 16, 4, "no thunk") && bad_word(72, 80, "impossible size"));
}

int main(void)
{
    image_t *sample = new_sample();
    good = image_encode(sample);
    image_free(sample);
    bytes_are_as_documented();
    parts_read_back();
    parts_are_checked();
    hidden_damage_is_refused_or_harmless(use, &good);
    free(good.items);
    return 0;
}
