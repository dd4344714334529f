#include "packer/job/thin.h"

#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/options.h"
#include "common/output.h"

enum { DEFAULT_TIMEOUT_SECONDS = 30, MOST_TIMEOUT_SECONDS = 24 * 60 * 60 };

void thin_check_options(const thin_options_t *options)
{
    const char *option = options->cache_folder ? "--cache" : options->timeout ? "--timeout" : NULL;
    if (option && !options->server)
        fail_usage("%s is for a thin client; add --server coap://HOST:PORT", option);
}

/* Under FIFO a buffer may be larger than the plan, for a larger one that the server gets later. The
 * other policies' tables are made for one size. */
static plan_t choose_plan(const plan_file_t *file, const char *plan_path, uint32_t buffer_bytes)
{
    size_t at = file->plans.count - 1;
    while (at > 0 && file->plans.items[at].layout.buffer_bytes > buffer_bytes)
        at--;
    plan_t plan = file->plans.items[at];
    if (plan.layout.policy != PLAN_POLICY_FIFO || plan.layout.buffer_bytes > buffer_bytes)
        return *plan_select(file, plan_path, buffer_bytes);
    plan.layout.buffer_bytes = buffer_bytes;
    return plan;
}

thin_t thin_prepare(const thin_options_t *options, const plan_file_t *file, const char *plan_path,
                    const image_t *image, uint32_t buffer_bytes)
{
    thin_t thin = {.options = options,
                   .server = network_parse("--server", options->server, MESSAGE_PORT),
                   .plan = choose_plan(file, plan_path, buffer_bytes)};
    if (thin.server.v4.sin_port == 0)
        fail_usage("--server %s: no server has port 0; give the one that fragserve printed",
                   options->server);
    const plan_layout_t *layout = &thin.plan.layout;
    const double seconds =
        options->timeout ? options_seconds("--timeout", options->timeout, MOST_TIMEOUT_SECONDS)
                         : DEFAULT_TIMEOUT_SECONDS;
    thin.setup = (client_setup_t){.has_key = options->key_path != NULL,
                                  .buffer_bytes = layout->buffer_bytes,
                                  .table_bytes = layout->table_bytes,
                                  .policy = layout->policy,
                                  .patience_ms = (uint32_t)(seconds * 1000)};
    memcpy(thin.setup.image_hash, image->hash, SHA256_BYTES);
    if (options->key_path) {
        network_read_key(options->key_path, thin.setup.key, sizeof thin.setup.key);
        output_holds(options->key_path);
    }
    return thin;
}

void thin_append_setup(bytes_t *out, const thin_t *thin, const image_t *image)
{
    VECTOR(client_range_t) ranges = {0};
    for (size_t i = 0; image && i < image->residents.count; i++) {
        const image_resident_t *resident = &image->residents.items[i];
        if (ranges.count == 0 || ranges.items[ranges.count - 1].end < resident->address)
            PUSH(ranges, (client_range_t){resident->address, 0});
        ranges.items[ranges.count - 1].end = resident->address + resident->size_bytes;
    }
    client_setup_t setup = thin->setup;
    setup.range_count = (uint32_t)ranges.count;
    bytes_append(out, &setup, sizeof setup);
    bytes_append(out, ranges.items, ranges.count * sizeof *ranges.items);
    free(ranges.items);
}

void thin_print(const thin_t *thin)
{
    printf("  thin client of coap://%s, %s\n", network_name(&thin->server).text,
           thin->setup.has_key ? "with the key, which anyone who can read this file has too"
                               : "without a key");
}
