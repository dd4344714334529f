/* GNU ld's map of the sample program. No text of it may end a pattern of the linker script. */
#include <string.h>

#include "plancc/placement/placement_sections.h"
#include "tests/fuzz/fuzz.h"

static const binary_t *binary;

__attribute__((constructor)) static void open_sample(void)
{
    binary = binary_open(FUZZ_SAMPLES "linux");
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    input_sections_t sections = sections_read_map(binary, fuzz_file(data, size_bytes));
    for (size_t i = 0; i < sections.count; i++) {
        const input_section_t *section = &sections.items[i];
        assert(binary_bytes_at(binary, section->address, section->size_bytes));
        assert(section->refusal || strcmp(strpbrk(section->pattern, " ;{}\")"), ")") == 0);
    }
    sections_free(&sections);
}
