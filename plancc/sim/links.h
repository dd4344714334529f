/* Counts the links between units as the eviction-granularity paper has them. A way from one unit to
 * another is linked when it is first taken, and must be undone if its target leaves before its
 * source does. Links never change what is loaded. */
#ifndef PLANCC_SIM_LINKS_H
#define PLANCC_SIM_LINKS_H

#include <stdbool.h>

#include "common/memory.h"

typedef struct links links_t;

links_t *links_new(size_t unit_count);
void links_free(links_t *links);

/* Takes the way between two loaded units. Returns whether it was not linked yet. */
bool links_take(links_t *links, uint32_t from, uint32_t to);

/* These units leave together. Returns how many links lead to them from units that stay. */
uint32_t links_evict(links_t *links, const u32s_t *units);

#endif
