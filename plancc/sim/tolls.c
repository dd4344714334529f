/* scripts/measure-tolls fills in each row's figures from the built runtime, and tests/time.bats
 * fails when they are stale. The first row that suits a firmware counts. */
#include "plancc/sim/tolls.h"

#include "common/memory.h"
#include "formats/image/thumb_features.h"

const char *const toll_names[TOLL_KINDS] = {
    "detour",    "shortcut",       "exit", "return", "pointer",  "leave", "escape",   "kept_return",
    "interrupt", "kept_interrupt", "miss", "byte",   "eviction", "read",  "read_byte"};

/* clang-format off */
static const tolls_t targets[] = {
    {"thumb2-flash", FORMAT_ISA_THUMB, true, THUMB_HAS_WIDE,
     {1, -1, 21.3, 22, 45, 35.2, 39.1, 0, 93.4, 28.2, 365, 5.52, 0, 0, 0}, {0, 0}, {0, 0}},
    {"thumb1-flash", FORMAT_ISA_THUMB, true, 0,
     {1, -1, 25.7, 30.9, 52.1, 38.3, 46.3, 0, 90, 27.9, 412, 7.52, 0, 0, 0}, {0, 0}, {0, 0}},
    {"thumb2-paged", FORMAT_ISA_THUMB, false, THUMB_HAS_WIDE,
     {1, -1, 0, 13, 11, 89, 83, 11, 302, 130, 405, 3.19, 26, 79, 1.38}, {0.029, 4.9}, {0.78, 25}},
    {"thumb1-paged", FORMAT_ISA_THUMB, false, 0,
     {1, -1, 0.397, 23.3, 18, 146, 123, 12.9, 445, 157, 548, 6.85, 0, 137, 0.762}, {0.029, 4.9}, {0.76, 24}},
};
/* clang-format on */

const tolls_t *tolls_find(format_isa_t isa, bool is_squeezed, uint32_t features)
{
    for (const tolls_t *row = targets; row < targets + COUNT_OF(targets); row++)
        if (row->isa == isa && row->is_squeezed == is_squeezed && !(row->features & ~features))
            return row;
    return NULL;
}
