/* What happens when a gate does not find its unit: choose the way to the store, and try it. */
#include "runtime/squeezed/runtime.h"

/* Each is there only if the firmware's store needs it. */
__attribute__((weak)) load_result_t squeezed_load(load_t *load);
__attribute__((weak)) load_result_t squeezed_load_blocking(load_t *load);
__attribute__((weak)) load_result_t squeezed_blame(load_t *load);

/* Returns an error, or LOAD_CANNOT_BLOCK if only squeezed_load may serve the miss. */
__attribute__((noinline)) static load_result_t prepare(load_t *load)
{
    squeezed_start();
    const volatile uint32_t *forbidding = (const volatile uint32_t *)squeezed_setup.forbidding;
    if (squeezed_unit_of(load->key) >= squeezed_setup.unit_count)
        return LOAD_NOT_CODE;
    if (squeezed_state.is_reading || port_broke_mask())
        return LOAD_NESTED;
    if (forbidding && *forbidding)
        return LOAD_FORBIDDEN;
    squeezed_describe(load);
    return squeezed_load_blocking && port_may_block() ? LOAD_DONE : LOAD_CANNOT_BLOCK;
}

__attribute__((noinline)) static void note_failure(load_t *load, load_result_t error)
{
    if (error <= LOAD_READ_FAILED && ++load->failures < SQUEEZED_ATTEMPTS)
        return;
    load->failures = 0;
    if (error == LOAD_DAMAGED && squeezed_blame)
        error = squeezed_blame(load);
    const uint32_t mask = port_mask();
    if (!squeezed_setup.error)
        port_fault();
    ((void (*)(int))squeezed_setup.error)((int)error);
    port_unmask(mask);
}

/* This frame is under every driver's, so it keeps nothing in registers. */
EXPORTED void squeezed_miss(uint32_t name)
{
    load_t load;
    load.key = name >> SQUEEZED_OFFSET_BITS << SQUEEZED_OFFSET_BITS;
    load.failures = 0;
    for (;;) {
        load_result_t result = prepare(&load);
        if (result == LOAD_DONE)
            result = squeezed_load_blocking(&load); /* NOLINT(clang-analyzer-core.CallAndMessage) */
        if (result == LOAD_CANNOT_BLOCK && squeezed_load)
            result = squeezed_load(&load);
        if (result == LOAD_DONE)
            return;
        note_failure(&load, result);
    }
}
