/* A store behind fragrt_read_blocking. staging.h explains how tasks share it. */
#include "runtime/squeezed/staging.h"

__attribute__((noinline)) static int read_unit(const load_t *load, uint32_t *staged)
{
    return ((squeezed_reader_t *)squeezed_setup.read_blocking)(load->address, staged,
                                                               load->size_bytes - sizeof *staged);
}

EXPORTED load_result_t squeezed_load_blocking(load_t *load)
{
    for (uint32_t failures = 0;; failures++) {
        const uint32_t claim = claim_place(failures);
        const int error = read_unit(load, place_of(claim));
        load_result_t result = error == LOAD_CANNOT_BLOCK ? LOAD_CANNOT_BLOCK : LOAD_READ_FAILED;
        if (!error) {
            squeezed_reserve(load);
            const uint32_t *staged = place_of(claim);
            result = squeezed_install(load, staged + 1, *staged);
        }
        result = end_claim(claim, result);
        if (result != LOAD_SPOILED)
            return result;
    }
}
