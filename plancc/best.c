#include "plancc/scheme.h"

candidate_t scheme_best(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    return scheme_density(workload, buffer_bytes, effort);
}
