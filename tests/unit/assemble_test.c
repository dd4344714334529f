/* The limit on units, without the gigabyte that a program which passes it would take. */
#include "partitioner/group/assemble.h"
#include "partitioner/load/load.h"
#include "tests/unit/checks.h"

/* The grouping has only a count, so making even one unit of it would crash. */
static void assemble_too_many(const char *path)
{
    const program_t *program = program_load(path, NULL, 0);
    const grouping_t grouping = {.ends.count = IMAGE_MAX_UNITS};
    assemble_sketch(program, &grouping, UNIT_MIN_LIMIT_BYTES);
}

int main(void)
{
    CHECK(stops(assemble_too_many, "tests/samples/v1/linux", 1, "makes 16777216 units, too many"));
    return 0;
}
