/* The ways in which the image and plan tests spoil a good file. */
#ifndef TESTS_UNIT_DAMAGE_H
#define TESTS_UNIT_DAMAGE_H

#include "formats/base/crc32.h"
#include "formats/base/le.h"
#include "formats/image/image.h"
#include "tests/unit/checks.h"

static inline bytes_t copy_of(const bytes_t *file)
{
    return (bytes_t){COPY(file->items, file->count), file->count, file->count};
}

static inline void mend_checksum(bytes_t *file)
{
    le_put32(file->items + file->count - 4, crc32_update(0, file->items, file->count - 4));
}

static inline bool encodes_as_it_was_read(image_t *image)
{
    uint8_t hash[SHA256_BYTES];
    memcpy(hash, image->hash, sizeof hash);
    free(image_encode(image).items);
    return memcmp(hash, image->hash, sizeof hash) == 0;
}

/* With one field changed and the checksum right again. */
static inline bool refuses_field(action_t *read, const bytes_t *good, size_t at, size_t width_bytes,
                                 uint64_t value, const char *cause)
{
    bytes_t file = copy_of(good);
    le_put(file.items + at, value, width_bytes);
    mend_checksum(&file);
    const bool refused = refuses(read, file.items, file.count, cause);
    free(file.items);
    return refused;
}

static inline void every_cut_and_changed_byte_is_refused(action_t *read, const bytes_t *good)
{
    uint64_t seed = 1;
    bytes_t file = copy_of(good);
    for (size_t at = 0; at < file.count; at++) {
        CHECK(refuses(read, file.items, at, at == 0 ? "empty" : at < 8 ? "is not" : "cut short"));
        file.items[at] ^= (uint8_t)(1 + random_below(&seed, 255));
        CHECK(refuses(read, file.items, file.count, at < 16 ? "" : "wrong checksum"));
        file.items[at] = good->items[at];
    }
    PUSH(file, 0);
    CHECK(refuses(read, file.items, file.count, "bytes after its end"));
    free(file.items);
    CHECK(refuses_field(read, good, 8, 4, 99, "version 99 is newer"));
    CHECK(refuses_field(read, good, 0, 8, le_get64((const uint8_t *)"FRAGPROF"), "is a profile"));
}

/* Behind a right checksum a change may be harmless. `use` must then get through the whole file. */
static inline void hidden_damage_is_refused_or_harmless(action_t *use, const bytes_t *good)
{
    enum { ROUNDS = 600 };
    uint64_t seed = 2;
    int refused = 0;
    for (int round = 0; round < ROUNDS; round++) {
        bytes_t file = copy_of(good);
        for (int change = 0; change <= round % 3; change++) {
            const uint32_t at = random_below(&seed, file.count);
            file.items[at] = (uint8_t)random_below(&seed, round % 2 ? 256 : 4);
        }
        mend_checksum(&file);
        const char *path = scratch_file(file.items, file.count);
        const outcome_t outcome = outcome_of(use, path);
        CHECK(outcome.status == 0 || is_error(&outcome, 1, path));
        refused += outcome.status;
        free(file.items);
    }
    CHECK(refused > 0 && refused < ROUNDS);
}

#endif
