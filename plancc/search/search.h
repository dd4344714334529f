/* The search for an image and its plans. */
#ifndef PLANCC_SEARCH_SEARCH_H
#define PLANCC_SEARCH_SEARCH_H

#include "partitioner/group/hot.h"
#include "plancc/schemes/scheme.h"

typedef enum { COMPRESS_OFF, COMPRESS_ON, COMPRESS_AUTO } compress_t;

typedef struct {
    const trace_t *trace;
    const hot_t *hot; /* NULL if the image is given */
    const cost_t *cost;
    const scheme_t *scheme;
    settings_t settings;
    image_units_t kind;
    int effort;
    uint32_t sizes[PLAN_MAX_SIZES]; /* of the buffer, rising */
    size_t size_count;
    compress_t compress;
} search_t;

/* How many events of the profiles a search at this effort looks at. */
size_t search_sample_events(int effort);

/* The image that serves all the sizes best. It has no names yet. */
image_t *search_image(const search_t *search);

/* Adds a plan for each size. */
void search_plans(const search_t *search, const image_t *image, plan_file_t *file);

#endif
