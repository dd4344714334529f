/* Guesses the hits that a miss log leaves out. */
#ifndef PLANCC_SIM_HITS_H
#define PLANCC_SIM_HITS_H

#include "formats/plan/plan.h"
#include "formats/profile/misses.h"

/* The log's runs, one after the other, as the units that they entered. Each was served under one of
 * the file's plans, or one like it. */
u32s_t hits_fill_in(const misses_t *log, const image_t *image, const plan_file_t *served);

#endif
