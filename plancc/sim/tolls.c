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
     {1, -1, 0, 13, 11.7, 80.7, 82.7, 70.7, 300, 130, 280, 2.01, 0, 98.2, 1.45}, {1, 16}, {0.78, 3.1}},
    {"thumb1-paged", FORMAT_ISA_THUMB, false, 0,
     {1, -1, 1.39, 22.8, 19.6, 137, 121, 101, 447, 165, 333, 2.84, 0, 152, 1.29}, {1, 16}, {0.76, 3}},
};
/* clang-format on */

const tolls_t *tolls_find(format_isa_t isa, bool is_squeezed, uint32_t features)
{
    for (const tolls_t *row = targets; row < targets + COUNT_OF(targets); row++)
        if (row->isa == isa && row->is_squeezed == is_squeezed && !(row->features & ~features))
            return row;
    return NULL;
}
