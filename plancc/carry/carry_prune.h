/* Taking back the links that the control flow contradicts. */
#ifndef PLANCC_CARRY_CARRY_PRUNE_H
#define PLANCC_CARRY_CARRY_PRUNE_H

#include "plancc/carry/carry_links.h"

/* Drops the links of copies that the control flow around them shows not to run. */
void match_prune(match_t *match);

#endif
