#include "plancc/learn/serving.h"

#include "common/served.h"
#include "common/warn.h"
#include "plancc/carry/carry_program.h"

#include <unistd.h>

void serving_warn(const char *path, const image_t *image)
{
    if (served_holds(path) && access(path, F_OK) == 0 && !carry_file_has_hash(path, image->hash))
        warn_that("%s: fragserve is serving this image, and clients that were packed with it stop "
                  "once it is replaced; give each release's plan a name of its own, or plan "
                  "with --image",
                  path);
}
