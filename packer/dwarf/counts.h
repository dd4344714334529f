/* Debug info for the runtime's counts, so that a debugger prints them by name. */
#ifndef PACKER_DWARF_COUNTS_H
#define PACKER_DWARF_COUNTS_H

#include "common/memory.h"

/* Appends a unit to the contents of .debug_info and of .debug_abbrev. It says that `fragrt_counts`
 * is at `address`, and has the fields of a fragrt_stats_t. */
void dwarf_describe_counts(bytes_t *info, bytes_t *abbreviations, uint32_t address);

#endif
