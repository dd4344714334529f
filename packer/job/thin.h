/* What the packers of all targets share for a thin client. */
#ifndef PACKER_JOB_THIN_H
#define PACKER_JOB_THIN_H

#include "common/network.h"
#include "formats/plan/plan.h"
#include "runtime/client/setup.h"

/* As they were typed; NULL if not given. */
typedef struct {
    const char *server, *key_path, *cache_folder, *timeout;
} thin_options_t;

typedef struct {
    const thin_options_t *options;
    network_address_t server;
    client_setup_t setup; /* all but its ranges */
    plan_t plan;          /* the largest that fits, but with the size of the client's buffer */
} thin_t;

/* Stops with a usage error if an option needs --server and that is not given. */
void thin_check_options(const thin_options_t *options);

/* `buffer_bytes` is 0 for the smallest plan's. */
thin_t thin_prepare(const thin_options_t *options, const plan_file_t *file, const char *plan_path,
                    const image_t *image, uint32_t buffer_bytes);

/* Appends the client's setup, and the ranges of the image's resident code unless that is NULL. */
void thin_append_setup(bytes_t *out, const thin_t *thin, const image_t *image);

void thin_print(const thin_t *thin);

#endif
