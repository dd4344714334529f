/* A file of names and patterns, as `--resident @FILE` takes it, against a sample program. */
#include "partitioner/elf/functions.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    binary_t *binary = binary_open(FUZZ_SAMPLES "linux");
    const section_t *text = binary_section_named(binary, ".text");
    char *list = memory_format("@%s", fuzz_file(data, size_bytes));
    const matches_t matches =
        functions_matching(binary, "--resident", list, text->address, (uint32_t)text->size_bytes);
    for (size_t i = 0; i < matches.count; i++)
        assert(matches.items[i].offset < text->size_bytes);
    free(matches.items);
    free(list);
    binary_close(binary);
}
