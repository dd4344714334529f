/* A store behind fragrt_read, which polls. Nothing else runs meanwhile, so it reads straight into
 * the buffer, with the unit's check where its key will be. */
#include "runtime/squeezed/runtime.h"

EXPORTED load_result_t squeezed_load(load_t *load)
{
    const uint32_t mask = port_mask();
    squeezed_reserve(load);
    uint32_t *key = &squeezed_header(load->at)->key;
    const uint32_t unfinished = *key;
    squeezed_state.is_reading = true;
    const int failed = ((squeezed_reader_t *)squeezed_setup.read)(load->address, key,
                                                                  load->size_bytes - sizeof *key);
    squeezed_state.is_reading = false;
    const uint32_t check = *key;
    *key = unfinished;
    const load_result_t result = failed ? LOAD_READ_FAILED : squeezed_install(load, NULL, check);
    port_unmask(mask);
    return result;
}
