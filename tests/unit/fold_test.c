/* Folded units: one worked out by hand from docs/formats.md, and damage that must stay inside
 * its unit. The device suites run real ones through the runtimes. */
#include <string.h>

#include "formats/image/image_file.h"
#include "formats/image/image_firmware.h"
#include "formats/image/thumb_features.h"
#include "tests/unit/damage.h"

/* clang-format off */
static const uint16_t PLAIN[] = {
    73, 0, 0, 0xe000, 0, 0,              /* the record of unit 0, 36 bytes before the next; lists */
    0xf85f, 0xf000, 0x102d, 0,           /* the trampoline */
    0xf8df, 0xe010,                      /* a call: ldr lr, */
    0xb500, 0xf7ff, 0xfff7, 0x0468, 0,   /* and an exit */
    0,                                   /* padding */
    33, 0, 0x0121, 0,                    /* the record of address 0x20, 16 bytes before the next */
    0x3002,
    0xf8df, 0xe008, 0xe7fb,              /* a call inside the unit */
    56, 0, 0x0127, 0,                    /* the record of address 0x26, 28 bytes before the end */
    0x3001, 0x3003,
    0xb500, 0xf7ff, 0xffe3, 0x0002, 0x0002,
    0, 0x1001, 0};                       /* padding, and the jump gate's address */

static const uint16_t FOLDED[] = {
    0x0234, 0x0003,                  /* the call */
    0x9201,                          /* the record, 3 halfwords below the next, after padding */
    0x3002, 0xe7fb, 0x0013, 0x0085,  /* a run of one, the call's branch, and the record's address */
    0x3001, 0x3003, 0x0001, 0x010a,  /* a run of two, and the exit */
    0xc000};                         /* the gate, after padding */
/* clang-format on */

static image_t *folded_image(void)
{
    image_t *image = NEW(image_t, 1);
    *image = (image_t){.isa = FORMAT_ISA_THUMB,
                       .shape = {1, 4, 8, IMAGE_WIDE_RECORD_BYTES, IMAGE_WIDE_VALUE_BITS},
                       .base = 0x100,
                       .gate_address = 0x1000,
                       .firmware = NEW(image_firmware_t, 1)};
    image->firmware->features = THUMB_HAS_WIDE;
    bytes_append(&image->payload, PLAIN, sizeof PLAIN);
    PUSH(image->units, (image_unit_t){.stored_bytes = sizeof PLAIN, .code_bytes = sizeof PLAIN});
    image_fold(image);
    return image;
}

static void a_unit_folds_as_documented(void)
{
    image_t *image = folded_image();
    CHECK(image->payload.count == sizeof FOLDED &&
          !memcmp(image->payload.items, FOLDED, sizeof FOLDED));
    bytes_t plain = {0};
    image_plain_unit(image, 0, &plain);
    CHECK(plain.count == sizeof PLAIN && !memcmp(plain.items, PLAIN, sizeof PLAIN));
    free(plain.items);
    image_free(image);
}

/* The block has exactly the unit's size, so a sanitizer sees any step outside it. */
static void damage_is_refused_or_stays_inside(void)
{
    image_t *image = folded_image();
    size_t refused = 0;
    for (size_t bit = 0; bit < 8 * sizeof FOLDED; bit++) {
        uint8_t *code = memcpy(NEW(uint8_t, sizeof PLAIN), FOLDED, sizeof FOLDED);
        code[bit / 8] ^= (uint8_t)(1U << bit % 8);
        const bool is_taken = fold_expand((const fold_tables_t *)image->tables.items, 0, code,
                                          sizeof FOLDED, sizeof PLAIN);
        CHECK(!is_taken || memcmp(code, PLAIN, sizeof PLAIN) != 0);
        refused += !is_taken;
        free(code);
    }
    CHECK(refused > 0);
    image_free(image);
}

int main(void)
{
    a_unit_folds_as_documented();
    damage_is_refused_or_stays_inside();
    return 0;
}
