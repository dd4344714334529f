/* A plan file: for one image, a plan for each buffer size. docs/formats.md has the bytes. */
#ifndef FORMATS_PLAN_PLAN_H
#define FORMATS_PLAN_PLAN_H

#include "formats/image/image.h"
#include "formats/plan/plan_layout.h"

enum { PLAN_MIN_BUFFER_BYTES = 256, PLAN_MAX_BUFFER_BYTES = 1 << 24, PLAN_MAX_SIZES = 16 };

typedef struct {
    plan_layout_t layout;
    uint8_t *blueprints; /* one a unit */
} plan_t;

/* The constants of the adaptive scheme. A window of 0 says that they are not set. */
enum { PLAN_MAX_WINDOW = 4096 };
typedef struct {
    uint16_t window, threshold;
} plan_adaptive_t;

typedef struct {
    uint32_t version;
    uint8_t image_hash[SHA256_BYTES];
    uint32_t unit_count;
    char *scheme;         /* the name given to --scheme */
    char *cost;           /* a built-in cost model's name, or the text of a cost file */
    char *image_path;     /* from the plan's folder; empty if the image has the plan's own name */
    VECTOR(plan_t) plans; /* by rising buffer size */
    plan_adaptive_t adaptive[PLAN_MAX_SIZES]; /* set for all of the plans, or for none */
} plan_file_t;

/* Checks the whole file, or stops with one error. */
plan_file_t *plan_read(const char *path);

bytes_t plan_encode(const plan_file_t *file);
void plan_free(plan_file_t *file);

/* "app.img" for "app.plan". The caller frees it. */
char *plan_default_image_path(const char *plan_path);

/* Reads the plan's image: `given_path` if it is not NULL, else the one that the plan names. Stops
 * with an error unless it is the image that was planned and each unit fits its region.
 * `*found_path`, which the caller frees, says which file was read. */
image_t *plan_read_image(const plan_file_t *file, const char *plan_path, const char *given_path,
                         char **found_path);

/* The buffer size that an option gives, or an error if no plan can have it. */
uint32_t plan_size_option(const char *option, const char *text);

/* The plan for `buffer_bytes`, or the smallest for 0. An error lists the sizes that it has. */
const plan_t *plan_select(const plan_file_t *file, const char *plan_path, uint32_t buffer_bytes);

#endif
