/* Counts the ways by which a run of firmware goes from one piece of code to the next, which cost
 * the same whatever is in the buffer. */
#ifndef PLANCC_SIM_CROSSINGS_H
#define PLANCC_SIM_CROSSINGS_H

#include "formats/image/image.h"
#include "partitioner/group/trace.h"
#include "plancc/sim/tolls.h"

typedef struct crosser crosser_t;

typedef struct {
    double counts[TOLL_CROSSINGS];
    /* For each unit: */
    double *instructions; /* of the crossings that lead into it, or from it to kept code */
    double *by_address;   /* the share of its entries that are returns or go through a pointer */
} crossings_t;

/* `marks` may be NULL. */
crosser_t *crosser_new(const image_t *image, const profile_span_t *spans, const uint8_t *marks,
                       size_t span_count);
void crosser_add(crosser_t *crosser, const uint32_t *events, size_t count, double weight);

/* Frees the crosser. */
crossings_t crosser_finish(crosser_t *crosser, const tolls_t *tolls);

crossings_t crossings_of_sample(const image_t *image, const trace_t *trace, const tolls_t *tolls);
void crossings_free(crossings_t *crossings);

#endif
