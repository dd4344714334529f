/* The map of flash in a packed firmware's ELF file, by which its samples are put back. */
#include "plancc/samples/packed.h"

#include "common/fail.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    packed_t *packed = packed_read(fuzz_file(data, size_bytes));
    if (!packed)
        fail("it is not packed");
    for (size_t i = 1; i < packed->stretches.count; i++)
        assert(packed->stretches.items[i - 1].address <= packed->stretches.items[i].address);
    packed_free(packed);
}
