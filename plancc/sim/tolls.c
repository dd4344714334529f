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
     {1, -1, 16.4, 22.3, 42.5, 33.9, 36.9, 0, 76.8, 25.8, 347, 1.69, 1.44, 30.1, 1.54, 0, 121, 23.6}, {0, 0}, {0, 0}},
    {"thumb1-flash", FORMAT_ISA_THUMB, true, 0, 0,
     {1, -1, 23.1, 31.3, 49.2, 37.8, 43.8, 0, 88.5, 29.5, 431, 3.17, 0, 26.5, 1.64, 0, 128, 39.2}, {0, 0}, {0, 0}},
    {"thumb2-paged", FORMAT_ISA_THUMB, false, THUMB_HAS_WIDE, 0,
     {1, -1, 0, 13.1, 11.7, 88.7, 82.7, 10.7, 305, 132, 419, 3.08, 0, 28.3, 1.39, 0, 0, 0}, {0.062, 6}, {0.28, 9}},
    {"thumb1-paged", FORMAT_ISA_THUMB, false, 0, 2048,
     {1, -1, 1.09, 22.6, 19.3, 135, 130, 13.5, 455, 168, 542, 4.3, 0, 39.6, 1.18, 18.3, 0, 0}, {0.07, 6.2}, {0.26, 8.4}},
    {"rv32-flash", FORMAT_ISA_RV32, true, 0, 0,
     {1, -1, 30.9, 33, 41, 35.1, 40.5, 0, 87.2, 31.2, 434, 3.22, 0, 24.7, 1.46, 0, 108, 33}, {0, 0}, {0, 0}},
};
/* clang-format on */

const tolls_t *tolls_find(format_isa_t isa, bool is_squeezed, uint32_t features)
{
    for (const tolls_t *row = targets; row < targets + COUNT_OF(targets); row++)
        if (row->isa == isa && row->is_squeezed == is_squeezed && !(row->features & ~features))
            return row;
    return NULL;
}
