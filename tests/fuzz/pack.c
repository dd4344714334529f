/* An image with its checksums mended, packed into the sample program of its ISA. Those for a flash
 * budget are among the seeds, in the folder that FUZZ_SEEDS names. */
#include "tests/fuzz/fuzz.h"

static char *sample_for(const image_t *image)
{
    const bool is_thumb = image->isa == FORMAT_ISA_THUMB;
    const char *seeds = getenv("FUZZ_SEEDS");
    if (image->squeeze)
        return memory_format("%s/budget/%s", seeds ? seeds : ".", is_thumb ? "thumb" : "rv32");
    return memory_format(FUZZ_SAMPLES "%s", is_thumb ? "thumb.elf" : "linux");
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    fuzz_seal_image(data, size_bytes);
    image_t *image = image_read(fuzz_file(data, size_bytes));
    char *path = sample_for(image);
    fuzz_pack(path, image);
    free(path);
    image_free(image);
}
