/* Counts each unit's loads in the firmware's array. It starts a log whenever it finds none there,
 * so the firmware begins a new one by clearing the array. */
#include "formats/profile/tally_layout.h"
#include "runtime/squeezed/extras/extras.h"

extern const tally_header_t extras_first_tally;
extern tally_header_t extras_tally;

/* The magic goes last, so that a debugger never finds half a header behind it. */
static void start_tally(void)
{
    for (size_t i = sizeof extras_tally / sizeof(uint32_t); i-- > 0;)
        ((volatile uint32_t *)&extras_tally)[i] = ((const uint32_t *)&extras_first_tally)[i];
}

__attribute__((noinline)) static load_result_t load_counted(load_t *load, loader_t *loader)
{
    const load_result_t result = loader(load);
    if (result != LOAD_DONE)
        return result;
    uint8_t *counter = (uint8_t *)((uint32_t)(&extras_tally + 1) +
                                   (squeezed_unit_of(load->key) >> extras_first_tally.shift));
    const uint32_t mask = port_mask();
    if (extras_tally.magic[0] == 0)
        start_tally();
    *counter = tally_step(*counter, ++extras_tally.misses);
    port_unmask(mask);
    return result;
}

#define LOAD_COUNTED(load, loader, fetch) load_counted(load, loader)
WRAP_LOADERS(LOAD_COUNTED)
