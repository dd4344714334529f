/* scripts/measure-tolls fills in each row's figures from the built runtime, and tests/time.bats
 * fails when they are stale. The first row that suits a firmware counts. */
#include "plancc/sim/tolls.h"

#include "common/memory.h"
#include "formats/image/thumb_features.h"

const char *const toll_names[TOLL_KINDS] = {
    "detour",   "shortcut",    "exit",      "return",         "pointer", "leave",
    "escape",   "kept_return", "interrupt", "kept_interrupt", "miss",    "byte",
    "eviction", "read",        "read_byte", "far_exit",       "decode",  "expand"};

/* clang-format off */
static const tolls_t targets[] = {
    {"thumb2-flash", FORMAT_ISA_THUMB, true, THUMB_HAS_WIDE, 0,
     {1, -1, 15.7, 22.6, 44.6, 35.2, 39.1, 0, 93.3, 28.1, 351, 5.68, 4.8, 0, 0, 0, 110, 28.9}, {0, 0}, {0, 0}},
    {"thumb1-flash", FORMAT_ISA_THUMB, true, 0, 0,
     {1, -1, 23.4, 31.5, 51.6, 38.3, 46.3, 0, 90, 27.9, 406, 7.57, 0, 0, 0, 0, 123, 44.1}, {0, 0}, {0, 0}},
    {"thumb2-paged", FORMAT_ISA_THUMB, false, THUMB_HAS_WIDE, 0,
     {1, -1, 0, 12.9, 11.2, 88.3, 82.3, 10.2, 302, 130, 436, 3.14, 0, 73.6, 1.44, 0, 0, 0}, {0.029, 4.9}, {0.78, 25}},
    {"thumb1-paged", FORMAT_ISA_THUMB, false, 0, 2048,
     {1, -1, 0, 23.3, 18.1, 146, 123, 13.1, 446, 158, 556, 6.62, 0, 125, 1.24, 91.4, 0, 0}, {0.029, 4.9}, {0.76, 24}},
    {"rv32-flash", FORMAT_ISA_RV32, true, 0, 0,
     {1, -1, 32.7, 32.3, 42.4, 35.7, 40.6, 0, 86.4, 30.4, 331, 6.74, 70, 11.8, 0, 0, 106, 36.7}, {0, 0}, {0, 0}},
};
/* clang-format on */

const tolls_t *tolls_find(format_isa_t isa, bool is_squeezed, uint32_t features)
{
    for (const tolls_t *row = targets; row < targets + COUNT_OF(targets); row++)
        if (row->isa == isa && row->is_squeezed == is_squeezed && !(row->features & ~features))
            return row;
    return NULL;
}
