/* The opcodes of a DWARF 5 line table. Any bytes are accepted, as bad debug info is no error. */
#include "partitioner/elf/line_program.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const bytes_t section = {.items = data, .count = size_bytes};
    bytes_t is_default = {0};
    line_program_find_defaults(&section, 0, &is_default);
    assert(is_default.count <= size_bytes);
    free(is_default.items);
}
