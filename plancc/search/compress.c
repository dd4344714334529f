/* Tables can be fitted only to a finished image, so compression comes after grouping. Grouping is
 * not told that bytes will be cheaper: it then makes larger units, which over twelve programs
 * gained 3% on the profile and lost more than that on other inputs. */
#include "plancc/search/compress.h"

#include <math.h>
#include <stdio.h>

/* Of the bytes. Where not even this would pay for expanding, no tables are fitted. */
static const double MOST_SAVING = 0.7;

/* Expanding also takes flash and stack, so it has to gain this much. */
static const double LEAST_GAIN = 0.97;

/* Another input has more hot code, which is like having a smaller buffer. */
static const double SQUEEZE = 0.6;

/* What folding does to a typical unit, and what it adds to the unit's load. */
enum { TYPICAL_UNIT_BYTES = 180, TYPICAL_FOLDED_BYTES = 110, UNFOLDING_INSTRUCTIONS = 300 };

/* How often one FIFO buffer loads each unit. */
static double *count_loads(const search_t *search, const image_t *image)
{
    const cost_t a_second_a_miss = {.request_seconds = 1, .cpu_hertz = 1};
    workload_t *workload = workload_new(image, search->trace, &a_second_a_miss);
    double *loads = NEW(double, image->units.count);
    const candidate_t fifo = candidate_new(
        workload, MAX((uint32_t)(search->sizes[0] * SQUEEZE), scheme_largest_unit(workload)));
    workload_score(workload, &fifo.plan, INFINITY, loads);
    free(fifo.plan.blueprints);
    workload_free(workload);
    return loads;
}

static double seconds_for(const cost_t *cost, const image_t *image, const double *loads)
{
    double seconds = 0;
    for (size_t i = 0; i < image->units.count; i++)
        seconds +=
            loads[i] * (cost_of_load(cost, image->units.items[i].stored_bytes) +
                        cost_of_expanding(cost, image_expanded_bytes(&image->units.items[i])));
    return seconds;
}

/* The copy shares all with the image but the units, the payload and the tables. */
static void compress_if_it_pays(const search_t *search, image_t *image, const double *loads)
{
    image_t other = *image;
    other.units.items = COPY(image->units.items, image->units.count);
    other.units.capacity = image->units.count;
    other.payload.items = COPY(image->payload.items, image->payload.count);
    other.payload.capacity = image->payload.count;
    image_compress(&other, loads, search->effort);
    if (other.payload.count + other.tables.count < image->payload.count &&
        seconds_for(search->cost, &other, loads) <
            LEAST_GAIN * seconds_for(search->cost, image, loads)) {
        const image_t plain = *image;
        *image = other;
        other = plain;
    }
    free(other.units.items);
    free(other.payload.items);
    free(other.tables.items);
}

static image_t *search_and_compress(const search_t *search)
{
    search_t grouper = *search;
    if (search->scheme->policy == PLAN_POLICY_PIN) /* it has no victims until there are tables */
        grouper.scheme = scheme_named("best");
    image_t *image = search_image(&grouper);
    const bool may_pay =
        cost_of_expanding(search->cost, 1) < MOST_SAVING * search->cost->byte_seconds;
    if (search->compress == COMPRESS_OFF || (search->compress == COMPRESS_AUTO && !may_pay))
        return image;
    double *loads = count_loads(search, image);
    if (search->compress == COMPRESS_ON)
        image_compress(image, loads, search->effort);
    else
        compress_if_it_pays(search, image, loads);
    free(loads);
    return image;
}

image_t *compress_search_image(const search_t *search)
{
    image_t *image = search_and_compress(search);
    const cost_t *cost = search->cost;
    if (image->remains && image->isa == FORMAT_ISA_THUMB && image->tables.count == 0 &&
        cost_of_load(cost, TYPICAL_UNIT_BYTES) - cost_of_load(cost, TYPICAL_FOLDED_BYTES) >
            UNFOLDING_INSTRUCTIONS / cost->cpu_hertz)
        image_fold(image);
    return image;
}

void compress_print(const image_t *image)
{
    if (!image_is_compressed(image))
        return;
    uint64_t code_bytes = 0;
    for (size_t i = 0; i < image->units.count; i++)
        code_bytes += image->units.items[i].code_bytes;
    printf("units are compressed to %.0f%% of their code, against %zu bytes of tables\n",
           100.0 * (double)image->payload.count / (double)MAX(code_bytes, 1), image->tables.count);
}
