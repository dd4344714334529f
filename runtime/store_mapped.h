/* The store of an image that can be read as memory. Nothing is ever run from it. */
#ifndef RUNTIME_STORE_MAPPED_H
#define RUNTIME_STORE_MAPPED_H

#include <stdint.h>

/* The store starts with this. The tables are the image's, and lie at these offsets from it. */
typedef struct {
    uint32_t units, pieces, blueprints, payload;
    uint32_t piece_count;
} fragrt_store_t;

#endif
