/* The table of back ends. */
#ifndef PARTITIONER_LOAD_ISAS_H
#define PARTITIONER_LOAD_ISAS_H

#include "partitioner/isa.h"

/* Stops with an error if there is none. */
const isa_t *isa_of(const binary_t *binary);

/* Whether the program at `path` has no mode but that of a flash budget. */
bool isa_needs_budget(const char *path);

/* The back end of a checked profile or image. */
const isa_t *isa_with_id(format_isa_t id);

/* For an ISA whose calls reach everywhere, or that has no back end, all is zero. */
const veneers_t *veneers_of(const binary_t *binary);

#endif
