/* Two places for the store. The first load of a boot looks for the header that names this image.
 *
 * Both may have it, when an update to the same version was cut short. So a load that fails looks at
 * the other slot too, and goes there. */
#include "runtime/squeezed/extras/extras.h"

/* Its address is the distance from the first slot to the second. */
extern const uint8_t extras_slot_distance[];

/* 0 or that distance. It is not cleared, and means nothing until a unit has got its room. */
extern uint32_t extras_slot;

__attribute__((noinline)) static load_result_t try_slot(fetcher_t *fetch, uint32_t slot)
{
    const load_result_t result = extras_read_name(fetch, squeezed_setup.store + slot);
    if (result == LOAD_DONE)
        extras_slot = slot;
    return result;
}

/* A slot that could not be read may be the right one. */
static load_result_t find_slot(fetcher_t *fetch)
{
    const load_result_t first = try_slot(fetch, 0);
    const load_result_t second =
        first == LOAD_DONE ? LOAD_DONE : try_slot(fetch, (uint32_t)extras_slot_distance);
    return second == LOAD_WRONG_STORE ? first : second;
}

__attribute__((noinline)) static load_result_t load_from(load_t *load, loader_t *loader,
                                                         uint32_t slot)
{
    const uint32_t address = load->address;
    load->address += slot;
    const load_result_t result = loader(load);
    load->address = address;
    return result;
}

__attribute__((noinline)) static load_result_t load_from_slot(load_t *load, loader_t *loader,
                                                              fetcher_t *fetch)
{
    load_result_t result = squeezed_state.misses == 0 ? find_slot(fetch) : LOAD_DONE;
    if (result != LOAD_DONE)
        return result;
    const uint32_t slot = extras_slot;
    const uint32_t other = slot ^ (uint32_t)extras_slot_distance;
    result = load_from(load, loader, slot);
    return result != LOAD_DONE && try_slot(fetch, other) == LOAD_DONE
               ? load_from(load, loader, other)
               : result;
}

WRAP_LOADERS(load_from_slot)
