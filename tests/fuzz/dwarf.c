/* A firmware's debug info, as its flash closes up. Bad debug info is no error. */
#include "packer/dwarf/paged_symbols.h"
#include "tests/fuzz/fuzz.h"
#include "tests/programs/debug/closing.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    binary_t *binary = binary_open(fuzz_file(data, size_bytes));
    const image_squeeze_t squeeze = made_up_squeeze(binary, 1);
    if (squeeze.flash_count == 0 || gelf_getclass(binary->elf) != ELFCLASS32)
        fail("it is not firmware");
    closing_t closing = closing_new(&squeeze, MADE_UP_RUNTIME_BYTES);
    closed_sections_t closed = dwarf_close_up(binary, &closing);
    for (size_t i = 0; i < closed.count; i++)
        assert(closed.items[i].section < binary->section_count);
    closed_sections_free(&closed);
    free(paged_symbols_make(binary, &closing, 1).items);
    closing_free(&closing);
    free(squeeze.stretches.items);
    binary_close(binary);
}
