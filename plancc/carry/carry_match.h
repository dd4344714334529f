/* Linking the blocks of two builds, by their code, their source lines and their names. */
#ifndef PLANCC_CARRY_CARRY_MATCH_H
#define PLANCC_CARRY_CARRY_MATCH_H

#include "plancc/carry/carry_links.h"

match_t match_blocks(const program_t *old, const uint64_t *old_runs, const program_t *new);

/* The context of the function that an old block enters, given that of its own. */
uint64_t match_enter(const match_t *match, uint32_t old, uint64_t context);

void match_free(match_t *match);

#endif
