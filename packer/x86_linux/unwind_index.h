/* The table by which an unwinder finds the entry for an address: .eh_frame_hdr. */
#ifndef PACKER_X86_LINUX_UNWIND_INDEX_H
#define PACKER_X86_LINUX_UNWIND_INDEX_H

#include "partitioner/elf/binary.h"

/* Appends to a segment a copy of the program's table, in which the unwind entry at `entry` serves
 * all from the segment's `address` up. Returns where the copy starts. Returns 0 and appends nothing
 * if the program has no such table, or no library whose handler could need the entry. */
size_t unwind_index_append(bytes_t *segment, const binary_t *binary, uint64_t address,
                           uint64_t entry);

#endif
