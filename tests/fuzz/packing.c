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
                            .store_address = STORE_ADDRESS};
    targets_pack(&job);
    binary_close(binary);
    free(plan.blueprints);
}
