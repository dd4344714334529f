/* Turns a run of spans into the run of units that the packed program would enter. */
#ifndef PLANCC_SIM_ROUTER_H
#define PLANCC_SIM_ROUTER_H

#include "formats/image/image.h"
#include "formats/profile/profile.h"

typedef struct router router_t;

router_t *router_new(const image_t *image, const profile_span_t *spans, size_t span_count);
void router_free(router_t *router);

/* Starts a new run. */
void router_restart(router_t *router);

/* Appends the units that the next events enter. Staying in a unit adds nothing. */
void router_route(router_t *router, const uint32_t *events, size_t count, u32s_t *units);

/* Adds each span's count to the original units of its code. */
void router_add_runs(const router_t *router, const double *span_runs, double *unit_runs);

#endif
