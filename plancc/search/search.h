/* The search for an image and its plans. */
#ifndef PLANCC_SEARCH_SEARCH_H
#define PLANCC_SEARCH_SEARCH_H

#include "plancc/search/terms.h"

/* How many events of the profiles a search at this effort looks at. */
size_t search_sample_events(int effort);

/* The image that serves all the sizes best. It has no names yet. */
image_t *search_image(const search_t *search);

/* Adds a plan for each size. */
void search_plans(const search_t *search, const image_t *image, plan_file_t *file);

#endif
