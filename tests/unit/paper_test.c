/* Assignment by frequency and by density, on cases worked out by hand. */
#include "plancc/schemes/paper.h"
#include "tests/unit/checks.h"

/* By frequency they rank 0 1 2 3 4, and by density 1 2 3 0 4. The last never ran. */
enum { UNITS = 6 };
static const uint16_t SIZES[UNITS] = {80, 20, 20, 30, 40, 10};
static double runs[UNITS] = {100, 90, 80, 60, 4, 0};

/* Gives each unit's region, with U for uncached, and then the regions' sizes. */
static bool assigns(bool by_density, uint32_t buffer_bytes, configuration_t configuration,
                    const char *expected)
{
    image_t image = {0};
    for (int i = 0; i < UNITS; i++)
        PUSH(image.units, (image_unit_t){.code_bytes = SIZES[i]});
    const workload_t workload = {.image = &image, .runs = runs};
    const assigner_t assigner = {&workload, buffer_bytes, scheme_rank(&workload, runs, false),
                                 by_density ? scheme_rank(&workload, runs, true) : (u32s_t){0}};
    plan_t plan = candidate_new(&workload, buffer_bytes).plan;
    char found[64] = "nothing";
    if (paper_assign(&assigner, &configuration, &plan)) {
        const uint32_t *sizes = plan.layout.region_bytes;
        for (int i = 0; i < UNITS; i++)
            found[i] = "012U"[plan.blueprints[i]];
        snprintf(found + UNITS, sizeof found - UNITS, " %u %u %u %u", sizes[0], sizes[1], sizes[2],
                 sizes[3]);
    }
    free(plan.blueprints);
    free(assigner.by_frequency.items);
    free(assigner.by_density.items);
    free(image.units.items);
    if (strcmp(found, expected) != 0)
        fprintf(stderr, "assigned %s\n", found);
    return strcmp(found, expected) == 0;
}

int main(void)
{
    /* 80 and 20 fill the first sub-buffer; the rest, never-run code too, go to the second. */
    CHECK(assigns(false, 200, (configuration_t){2, {50}, {1, 1}}, "001111 100 100 0 0"));
    /* A ratio of 1.5 assigns 150 bytes to it. */
    CHECK(assigns(false, 200, (configuration_t){2, {50}, {1.5F, 1}}, "000011 100 100 0 0"));
    /* In 110 bytes, frequency takes 80 and 20. Density takes one 20, and passes over the next two,
     * as either would leave no room for the 80. */
    CHECK(assigns(true, 220, (configuration_t){2, {50}, {1, 1}}, "001111 110 110 0 0"));
    /* In 125 bytes both 20s fit beside it. */
    CHECK(assigns(true, 250, (configuration_t){2, {50}, {1, 1}}, "000111 125 125 0 0"));
    /* In 100 bytes no small unit goes ahead of the 80, and none is looked at again. */
    CHECK(assigns(true, 400, (configuration_t){2, {25}, {1, 1}}, "011111 100 300 0 0"));
    /* The 40 is left over, so a slot of 40 bytes is cut off, and then the 30 is left over too. */
    CHECK(assigns(false, 170, (configuration_t){1, {100}, {1}}, "000UU0 130 0 0 40"));
    /* A slot for the 80 would leave no sub-buffer. */
    CHECK(assigns(false, 90, (configuration_t){2, {50}, {1, 1}}, "nothing"));
    return 0;
}
