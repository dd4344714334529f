#include "partitioner/elf/veneers.h"

static const veneers_t *const all[] = {&thumb_veneers, NULL};

const veneers_t *veneers_of(const binary_t *binary)
{
    static const veneers_t none = {0};
    for (size_t i = 0; all[i]; i++)
        if (all[i]->machine == binary->header.e_machine)
            return all[i];
    return &none;
}
