/* Planning again in a folder that is being served. */
#ifndef PLANCC_LEARN_SERVING_H
#define PLANCC_LEARN_SERVING_H

#include "formats/image/image.h"

/* Warns if writing `image`, which has been encoded, to `path` takes another from its clients. */
void serving_warn(const char *path, const image_t *image);

#endif
