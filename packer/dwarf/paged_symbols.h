/* The debug info of the code that a closing takes out of flash, as an ELF file of its own, which
 * debugger/fragrt_firmware.py gives to GDB. */
#ifndef PACKER_DWARF_PAGED_SYMBOLS_H
#define PACKER_DWARF_PAGED_SYMBOLS_H

#include "packer/dwarf/close_up.h"

#define PAGED_SYMBOLS_SECTION ".fragrt.debug"

/* Every function that has paged code is there whole, as it was compiled, but in a shadow of the old
 * flash at addresses where no code runs. Its data is at its new address. The section
 * .fragrt.stretches has five words for each stretch of flash: its kind, and its old and new address
 * and size. */
bytes_t paged_symbols_make(const binary_t *binary, const closing_t *closing, uint32_t code_bit);

#endif
