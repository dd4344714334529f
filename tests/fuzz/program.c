/* An executable of either ISA, all the way: its code is found, made into units, and packed. */
#include "common/fail.h"
#include "partitioner/group/assemble.h"
#include "partitioner/load/load.h"
#include "tests/fuzz/fuzz.h"

/* Sections far apart are legal, and would only slow the fuzzer down. */
enum { MOST_TEXT_BYTES = 1 << 14, UNIT_BYTES = 256 };

static void require_small_text(const char *path)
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

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const char *path = fuzz_file(data, size_bytes);
    require_small_text(path);
    program_t *program = program_load(path, NULL, 0);
    grouping_t grouping = grouping_by_function(program);
    image_t *image = assemble_image(program, &grouping, UNITS_FUNCTION, UNIT_BYTES);
    fuzz_pack(path, image);
    image_free(image);
    grouping_free(&grouping);
    program_free(program);
}
