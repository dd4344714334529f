#include "plancc/learn/serving.h"

#include "common/served.h"
#include "plancc/carry/carry_program.h"

void serving_warn(const char *path, const image_t *image)
{
    if (served_holds(path) && !carry_file_has_hash(path, image->hash))
        served_warn(path);
}
