/* A store behind fragrt_read_blocking, which may sleep while other tasks run and miss.
 *
 * Its task may never come back, so it holds nothing that another could wait for: no lock, and no
 * room in the buffer, where late bytes would land in running code. Reads take turns at two places
 * outside the buffer. When a third read writes over one, the unit fails its check and is read
 * again, and that does not count against the store. */
#include "runtime/squeezed/runtime.h"

EXPORTED load_result_t squeezed_load_blocking(load_t *load)
{
    squeezed_state_t *state = &squeezed_state;
    uint32_t mask = port_mask();
    const uint32_t turn = state->reads_begun++;
    const uint32_t alone = turn + state->reads_ended + 2;
    port_unmask(mask);
    uint32_t *staged =
        (uint32_t *)(squeezed_setup.staging + turn % 2 * squeezed_setup.staging_bytes);
    const int failed = ((squeezed_reader_t *)squeezed_setup.read_blocking)(
        load->address, staged, load->size_bytes - sizeof *staged);
    const uint32_t check = *staged;
    mask = port_mask();
    state->reads_ended++;
    port_unmask(mask);
    if (failed)
        return LOAD_READ_FAILED;
    squeezed_reserve(load);
    const load_result_t result = squeezed_install(load, staged + 1, check);
    return state->reads_begun + state->reads_ended == alone ? result : LOAD_DONE;
}
