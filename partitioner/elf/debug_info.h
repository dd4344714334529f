/* The way into a program's DWARF, through libdwarf. Debug info that is missing or bad is no error.
 */
#ifndef PARTITIONER_ELF_DEBUG_INFO_H
#define PARTITIONER_ELF_DEBUG_INFO_H

#include <libdwarf/dwarf.h>
#include <libdwarf/libdwarf.h>
#include <stdbool.h>

#ifndef DW_LIBDWARF_VERSION_MAJOR
#define dwarf_dealloc_ranges dwarf_ranges_dealloc
#endif

typedef struct {
    Dwarf_Debug debug;
    Dwarf_Error error;  /* for every call to libdwarf */
    Dwarf_Half version; /* of the current unit */
} debug_info_t;

typedef void debug_info_visit_t(void *context, Dwarf_Die unit);

/* Calls `visit` for each unit that can have code. `*info` is valid during those calls. */
void debug_info_each_unit(debug_info_t *info, const char *elf_path, debug_info_visit_t *visit,
                          void *context);

/* Whether a call to libdwarf gave what was asked for. Releases its error, if any. */
bool debug_info_ok(debug_info_t *info, int result);

#endif
