#include "plancc/schemes/best.h"

#include "partitioner/load/isas.h"
#include "plancc/schemes/lease.h"
#include "plancc/schemes/pin.h"
#include "plancc/schemes/tune.h"

/* No cost model prices the flash and RAM of a larger runtime, so a small device must offer them. */
static bool may_leave_fifo(const workload_t *workload)
{
    const policies_t policies = workload->settings.policies;
    return policies == POLICIES_AUTO ? isa_with_id(workload->image->isa)->has_room_to_spare
                                     : policies == POLICIES_ANY;
}

candidate_t scheme_best(const workload_t *workload, uint32_t buffer_bytes, int effort)
{
    if (workload->settings.policies == POLICIES_ONE_RING)
        return scheme_fifo(workload, buffer_bytes, effort);
    candidate_t best = scheme_lease(workload, buffer_bytes, effort);
    if (effort > 0 && may_leave_fifo(workload)) {
        tune_granularity(workload, &best);
        pin_try(workload, &best);
    }
    return best;
}
