/* strip_parts PLAN NEW_PLAN NEW_IMAGE: writes a firmware's image as version 2, which has no tagged
 * parts, and its plan for that. */
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "formats/plan/plan.h"

static void stage(const char *path, bytes_t bytes)
{
    output_stage(path, bytes.items, bytes.count, false);
    free(bytes.items);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        fail_usage("give three files");
    plan_file_t *plans = plan_read(argv[1]);
    char *image_path = NULL;
    image_t *image = plan_read_image(plans, argv[1], NULL, &image_path);
    image->version = 2;
    for (size_t i = 0; i < image->pieces.count; i++)
        image->pieces.items[i].flags &= IMAGE_PIECE_ALL_FLAGS;
    stage(argv[3], image_encode(image));
    memcpy(plans->image_hash, image->hash, SHA256_BYTES);
    stage(argv[2], plan_encode(plans));
    output_commit();
    free(image_path);
    image_free(image);
    plan_free(plans);
    return 0;
}
