/* Tells a wrong or missing store from a damaged one, once the very first unit has failed its check.
 * It loads the store's header as if that were the unit, and finds the end of the store's name where
 * the code would be. So a miss that succeeds pays nothing, and no other way to read is linked. */
#include "runtime/squeezed/extras/extras.h"

__attribute__((weak)) loader_t squeezed_load, squeezed_load_blocking;

enum { NAME_WORDS = sizeof(store_name_t) / sizeof(uint32_t), COMPARED_WORDS = 2 };

EXPORTED load_result_t squeezed_blame(load_t *load)
{
    if (squeezed_state.misses > SQUEEZED_ATTEMPTS)
        return LOAD_DAMAGED;
    load->address = squeezed_setup.store - sizeof(store_header_t) +
                    sizeof(uint32_t) * (NAME_WORDS - COMPARED_WORDS - 1);
    load_result_t result = squeezed_load_blocking && port_may_block() ? squeezed_load_blocking(load)
                                                                      : LOAD_CANNOT_BLOCK;
    if (result == LOAD_CANNOT_BLOCK && squeezed_load)
        result = squeezed_load(load);
    const uint32_t *found = (const uint32_t *)(squeezed_header(load->at) + 1);
    const uint32_t *expected = extras_store_name + NAME_WORDS - COMPARED_WORDS;
    return result == LOAD_DAMAGED && (found[0] != expected[0] || found[1] != expected[1])
               ? LOAD_WRONG_STORE
               : LOAD_DAMAGED;
}
