/* Reads the store's header before the first load, so that a wrong or missing store has an error of
 * its own. */
#include "runtime/squeezed/extras/extras.h"

__attribute__((noinline)) static load_result_t load_named(load_t *load, loader_t *loader,
                                                          fetcher_t *fetch)
{
    const load_result_t result =
        squeezed_state.misses == 0 ? extras_read_name(fetch, squeezed_setup.store) : LOAD_DONE;
    return result == LOAD_DONE ? loader(load) : result;
}

WRAP_LOADERS(load_named)
