/* A store that is read as memory. */
#include "runtime/squeezed/runtime.h"

EXPORTED load_result_t squeezed_load(load_t *load)
{
    const uint32_t *stored = (const uint32_t *)load->address;
    squeezed_reserve(load);
    return squeezed_install(load, stored + 1, *stored);
}
