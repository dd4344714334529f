/* An executable of either ISA, all the way: its code is found, made into units, and packed. */
#include "partitioner/group/assemble.h"
#include "partitioner/load/load.h"
#include "tests/fuzz/fuzz.h"

enum { UNIT_BYTES = 256 };

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const char *path = fuzz_file(data, size_bytes);
    fuzz_require_small(path);
    program_t *program = program_load(path, NULL, 0);
    grouping_t grouping = grouping_by_function(program);
    image_t *image = assemble_image(program, &grouping, UNITS_FUNCTION, UNIT_BYTES);
    assemble_names(image, program);
    fuzz_pack(path, image);
    image_free(image);
    grouping_free(&grouping);
    program_free(program);
}
