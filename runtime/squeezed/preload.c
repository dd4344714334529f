/* What fragrt_preload calls. It is linked only if the firmware uses that. */
#include "runtime/squeezed/runtime.h"

/* Its address is the name of the first unit. */
extern const char squeezed_name_base[];

/* The first round may evict a unit that it found in the buffer, or be overtaken. */
enum { ROUNDS = 2 };

EXPORTED void squeezed_preload(const squeezed_preload_t *wanted)
{
    for (uint32_t round = 0; round < ROUNDS; round++) {
        for (uint32_t i = 0; i < wanted->count; i++) {
            const uint32_t name =
                (uint32_t)squeezed_name_base + ((uint32_t)wanted->units[i] << SQUEEZED_OFFSET_BITS);
            if (!squeezed_find(name))
                (port_bring ? port_bring : squeezed_miss)(name);
        }
    }
}
