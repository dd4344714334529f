/* Firmware with its relocations, under a flash budget: all that is safe is paged, and it is packed.
 */
#include "partitioner/squeeze/budget.h"

#include "formats/image/image_squeeze.h"
#include "partitioner/group/assemble.h"
#include "partitioner/load/load.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const char *path = fuzz_file(data, size_bytes);
    fuzz_require_small(path);
    program_t *program = program_load_squeezed(path, NULL, 0);
    budget_keep(program, NULL, "*");
    trace_t *trace = trace_sample(NULL, 0, 1);
    hot_t *hot = hot_find(program, trace);
    budget_t *budget = budget_new(program, hot, &(budget_terms_t){SQUEEZE_MAX_UNIT_BYTES, 1, 1});
    budget_choose(budget, UINT32_MAX, &(budget_runtime_t){0});
    grouping_t grouping = grouping_by_function(program);
    image_t *image = assemble_image(program, &grouping, UNITS_FUNCTION, SQUEEZE_MAX_UNIT_BYTES);
    image->squeeze->budget_bytes = UINT32_MAX;
    if (image->units.count == 0)
        fail("nothing is paged");
    assemble_names(image, program);
    fuzz_pack(path, image);
    image_free(image);
    grouping_free(&grouping);
    budget_free(budget);
    hot_free(hot);
    trace_free(trace);
    program_free(program);
}
