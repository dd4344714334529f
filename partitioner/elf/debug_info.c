/* Only the program's own file is opened. With split debug info the line table stays there. */
#include "partitioner/elf/debug_info.h"

#include <fcntl.h>
#include <stddef.h>
#include <unistd.h>

/* libdwarf changed these two calls when it began to number its releases. */
#ifdef DW_LIBDWARF_VERSION_MAJOR
#define OPEN_DWARF(file, info)                                                                     \
    dwarf_init_b(file, DW_GROUPNUMBER_BASE, NULL, NULL, &(info)->debug, &(info)->error)
#define CLOSE_DWARF(info) dwarf_finish((info)->debug)
#else
#define OPEN_DWARF(file, info)                                                                     \
    dwarf_init_b(file, DW_DLC_READ, DW_GROUPNUMBER_BASE, NULL, NULL, &(info)->debug, &(info)->error)
#define CLOSE_DWARF(info) dwarf_finish((info)->debug, &(info)->error)
#endif

bool debug_info_ok(debug_info_t *info, int result)
{
    if (result == DW_DLV_ERROR)
        dwarf_dealloc_error(info->debug, info->error);
    info->error = NULL;
    return result == DW_DLV_OK;
}

/* DWARF 5 puts type units among the others. Each names its compilation's whole line table. */
static void visit_units(debug_info_t *info, debug_info_visit_t *visit, void *context)
{
    Dwarf_Unsigned next;
    Dwarf_Half type;
    while (debug_info_ok(info, dwarf_next_cu_header_d(info->debug, true, NULL, &info->version, NULL,
                                                      NULL, NULL, NULL, NULL, NULL, &next, &type,
                                                      &info->error))) {
        Dwarf_Die unit;
        if (type == DW_UT_type ||
            !debug_info_ok(info, dwarf_siblingof_b(info->debug, NULL, true, &unit, &info->error)))
            continue;
        visit(context, unit);
        dwarf_dealloc_die(unit);
    }
}

void debug_info_each_unit(debug_info_t *info, const char *elf_path, debug_info_visit_t *visit,
                          void *context)
{
    const int file = open(elf_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return;
    *info = (debug_info_t){0};
    dwarf_set_reloc_application(0); /* those that --emit-relocs leaves have been applied */
    if (debug_info_ok(info, OPEN_DWARF(file, info))) {
        visit_units(info, visit, context);
        CLOSE_DWARF(info);
    }
    close(file);
}
