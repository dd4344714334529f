/* The packer, with a plan that is one ring. Nothing is kept of what it writes. */
#include "packer/targets.h"
#include "tests/fuzz/fuzz.h"

/* Where the firmware of the tests has room. */
enum { RAM_ADDRESS = 0x20200000, STORE_ADDRESS = 0x20300000 };

void fuzz_pack(const char *program_path, const image_t *image)
{
    const plan_t plan = fuzz_ring_for(image);
    binary_t *binary = binary_open(program_path);
    const pack_job_t job = {.binary = binary,
                            .image = image,
                            .plan = &plan,
                            .output_path = "/dev/null",
                            .ram_address = RAM_ADDRESS,
                            .has_ram_address = true,
                            .store_address = STORE_ADDRESS};
    targets_pack(&job);
    binary_close(binary);
    free(plan.blueprints);
}

/* Sections far apart are legal, and would only slow the fuzzer down. */
enum { MOST_TEXT_BYTES = 1 << 14 };

void fuzz_require_small(const char *path)
{
    binary_t *binary = binary_open(path);
    uint64_t start = UINT64_MAX;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (!section->executable)
            continue;
        start = MIN(start, section->address);
        if (section->address + section->size_bytes - start > MOST_TEXT_BYTES)
            fail("%s: too much text", path);
    }
    binary_close(binary);
}
