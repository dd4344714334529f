/* What happens when a gate does not find its unit: choose the way to the store, and try it. */
#include "runtime/squeezed/runtime.h"

/* Each is there only if the firmware's store needs it. */
__attribute__((weak)) load_result_t squeezed_load(load_t *load);
__attribute__((weak)) load_result_t squeezed_load_blocking(load_t *load);

static void report(load_result_t error)
{
    const uint32_t mask = port_mask();
    if (!squeezed_setup.error)
        port_fault();
    ((void (*)(int))squeezed_setup.error)((int)error);
    port_unmask(mask);
}

/* A handler's load is masked whole, as nothing may come between its search for the frames that
 * point into a unit and the unit's eviction. */
static load_result_t try_once(load_t *load)
{
    if (squeezed_unit_of(load->key) >= squeezed_setup.unit_count)
        return LOAD_NOT_CODE;
    if (squeezed_state.is_reading || port_broke_mask())
        return LOAD_NESTED;
    squeezed_describe(load);
    if (squeezed_load_blocking && port_may_block())
        return squeezed_load_blocking(load);
    if (!squeezed_load)
        return LOAD_CANNOT_BLOCK;
    const uint32_t mask = port_mask();
    if (!port_is_in_handler())
        port_unmask(mask);
    const load_result_t result = squeezed_load(load);
    port_unmask(mask);
    return result;
}

EXPORTED void squeezed_miss(uint32_t name)
{
    load_t load;
    load.key = name >> SQUEEZED_OFFSET_BITS << SQUEEZED_OFFSET_BITS;
    squeezed_start();
    for (uint32_t failures = 0;;) {
        const load_result_t result = try_once(&load);
        if (result == LOAD_DONE)
            return;
        if (result > LOAD_READ_FAILED || ++failures == SQUEEZED_ATTEMPTS) {
            report(result);
            failures = 0;
        }
    }
}
