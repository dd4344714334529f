/* What a search is given, and what it may choose. */
#ifndef PLANCC_SEARCH_TERMS_H
#define PLANCC_SEARCH_TERMS_H

#include "partitioner/group/hot.h"
#include "plancc/schemes/scheme.h"

typedef enum { COMPRESS_OFF, COMPRESS_ON, COMPRESS_AUTO } compress_t;

typedef struct {
    const trace_t *trace;
    const hot_t *hot;     /* NULL if the image is given */
    image_t *earlier;     /* whose units are to be kept as far as they are still paged; or NULL */
    double earlier_share; /* of its estimated heat, that the code which it paged is granted */
    const cost_t *cost;
    const scheme_t *scheme;
    settings_t settings;
    image_units_t kind;
    int effort;
    uint32_t sizes[PLAN_MAX_SIZES]; /* of the buffer, rising */
    size_t size_count;
    compress_t compress;
    uint32_t most_unit_bytes; /* 0 if only the buffer limits them */
} search_t;

#endif
