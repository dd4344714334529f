/* Finding what goes with a plan file: its image, and its plan for one buffer size. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/options.h"
#include "formats/plan/plan.h"

char *plan_default_image_path(const char *plan_path)
{
    const char *dot = strrchr(plan_path, '.');
    const size_t stem =
        dot && strcmp(dot, ".plan") == 0 ? (size_t)(dot - plan_path) : strlen(plan_path);
    return memory_format("%.*s.img", (int)stem, plan_path);
}

static char *named_image_path(const plan_file_t *file, const char *plan_path)
{
    if (!file->image_path || !*file->image_path)
        return plan_default_image_path(plan_path);
    const char *slash = strrchr(plan_path, '/');
    const int folder = slash && *file->image_path != '/' ? (int)(slash + 1 - plan_path) : 0;
    return memory_format("%.*s%s", folder, plan_path, file->image_path);
}

static bool units_fit(const plan_t *plan, const image_t *image)
{
    const plan_layout_t *layout = &plan->layout;
    for (size_t unit = 0; unit < image->units.count; unit++) {
        const uint32_t region_bytes =
            layout->region_bytes[plan->blueprints[unit] & BLUEPRINT_REGION];
        if (image->units.items[unit].code_bytes >
            (layout->lease_bytes ? layout->buffer_bytes : region_bytes))
            return false;
    }
    return true;
}

image_t *plan_read_image(const plan_file_t *file, const char *plan_path, const char *given_path,
                         char **found_path)
{
    char *path = given_path ? memory_format("%s", given_path) : named_image_path(file, plan_path);
    if (!given_path && access(path, R_OK) != 0)
        fail("%s: cannot open the image of %s: %s; put it there, or name it with --image", path,
             plan_path, strerror(errno));
    image_t *image = image_read(path);
    if (memcmp(image->hash, file->image_hash, SHA256_BYTES) != 0)
        fail("%s: is not the image that %s was made for; use that image, or run plancc again", path,
             plan_path);
    if (image->units.count != file->unit_count)
        format_damaged(plan_path, FORMAT_PLAN, "its image has another number of units");
    for (size_t i = 0; i < file->plans.count; i++)
        if (!units_fit(&file->plans.items[i], image))
            format_damaged(plan_path, FORMAT_PLAN, "a unit is larger than its region");
    if (found_path)
        *found_path = path;
    else
        free(path);
    return image;
}

const plan_t *plan_select(const plan_file_t *file, const char *plan_path, uint32_t buffer_bytes)
{
    char sizes[PLAN_MAX_SIZES * sizeof ", 4294967295"] = "";
    for (size_t i = 0; i < file->plans.count; i++) {
        const uint32_t size_bytes = file->plans.items[i].layout.buffer_bytes;
        if (buffer_bytes == 0 || buffer_bytes == size_bytes)
            return &file->plans.items[i];
        const size_t used = strlen(sizes);
        snprintf(sizes + used, sizeof sizes - used, "%s%u", i > 0 ? ", " : "", size_bytes);
    }
    fail("%s: has no plan for %u bytes, only for %s; choose one of those with --cb, or run plancc "
         "again",
         plan_path, buffer_bytes, sizes);
}

uint32_t plan_size_option(const char *option, const char *text)
{
    const uint64_t size_bytes = options_size(option, text);
    if (size_bytes < PLAN_MIN_BUFFER_BYTES || size_bytes > PLAN_MAX_BUFFER_BYTES)
        fail("%s %s: no code buffer can have this size; give %d bytes to %d MB", option, text,
             PLAN_MIN_BUFFER_BYTES, PLAN_MAX_BUFFER_BYTES >> 20);
    return (uint32_t)size_bytes;
}
