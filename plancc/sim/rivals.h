/* What a firmware engineer might use instead, for the code that an image pages: a hardware cache,
 * or an overlay manager. Both get that code as it was compiled, and the benefit of every doubt. */
#ifndef PLANCC_SIM_RIVALS_H
#define PLANCC_SIM_RIVALS_H

#include "formats/image/image.h"
#include "formats/profile/profile.h"
#include "partitioner/elf/binary.h"
#include "plancc/sim/cost.h"

typedef struct {
    const image_t *image;
    profile_t *profile;
    const cost_t *cost;
    uint32_t buffer_bytes;
} contest_t;

typedef struct {
    uint64_t misses, bytes_loaded;
    double seconds; /* that it adds to the run */
    uint32_t line_bytes;
} rival_t;

/* Two ways, with the line size that is best for this very run. It runs no instructions. */
rival_t rival_cache(const contest_t *contest);

/* Whole functions, of which the least recently used leaves. A miss costs one switch; hits, and
 * closing up the buffer, are free. A function that is too large is cut into parts. */
rival_t rival_overlays(const contest_t *contest, const binary_t *binary);

#endif
