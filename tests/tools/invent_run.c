/* invent_run IMAGE PROGRAM FRAGMENTS: prints a profile that no program ran. The run is a string of
 * loops over neighbouring pieces, anywhere in the first sixteenth of the image. */
#include "common/options.h"
#include "formats/image/image.h"
#include "formats/profile/profile_encoder.h"
#include "tests/unit/checks.h"

enum { HOT_SHARE = 16, MOST_LOOP_PIECES = 64, MOST_ROUNDS = 512 };

static bool print(void *context, const uint8_t *data, size_t size_bytes)
{
    return fwrite(data, 1, size_bytes, context) == size_bytes;
}

int main(int argc, char **argv)
{
    CHECK(argc == 4);
    const image_t *image = image_read(argv[1]);
    uint64_t left = options_integer("FRAGMENTS", argv[3], 1, UINT64_MAX);
    const uint32_t count = (uint32_t)(image->pieces.count / HOT_SHARE);
    CHECK(count > MOST_LOOP_PIECES);
    profile_encoder_t *encoder = profile_encoder_create(
        memory_zeroed(1, profile_encoder_bytes(count)), count, print, stdout);
    profile_encoder_begin(encoder, image->isa, argv[2], image->program_hash);
    uint32_t *handles = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        handles[i] = profile_encoder_span(
            encoder, (profile_span_t){image->base + piece->address, piece->size_bytes, 1, true});
    }
    for (uint64_t seed = 1; left > 0;) {
        const uint32_t *loop = handles + random_below(&seed, count - MOST_LOOP_PIECES);
        const uint32_t length = 1 + random_below(&seed, MOST_LOOP_PIECES);
        for (uint32_t rounds = random_below(&seed, MOST_ROUNDS); rounds > 0; rounds--) {
            profile_encoder_run(encoder, loop, MIN(length, left));
            left -= MIN(length, left);
        }
    }
    CHECK(profile_encoder_finish(encoder) && fflush(stdout) == 0);
    free(handles);
    return 0;
}
