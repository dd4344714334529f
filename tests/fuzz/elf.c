/* A program's headers and symbols, which come through libelf, and its unwind tables. */
#include "partitioner/elf/frames.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    binary_t *binary = binary_open(fuzz_file(data, size_bytes));
    const frames_t frames = frames_read(binary);
    free(frames.functions.items);
    free(frames.landing_pads.items);
    binary_close(binary);
}
