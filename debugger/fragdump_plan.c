/* fragdump on a plan file: each size's layout, and how many units go where. It needs no image. */
#include "debugger/dumps.h"
#include "formats/plan/plan.h"
#include "formats/plan/plan_policy.h"

static const char *const region_names[PLAN_REGIONS] = {"sub-buffer 0", "sub-buffer 1",
                                                       "sub-buffer 2", "uncached"};

static void add_plan(cJSON *rows, const plan_layout_t *layout, plan_adaptive_t adaptive)
{
    cJSON *row = dump_add_row(rows);
    dump_add_count(row, "buffer_bytes", layout->buffer_bytes);
    cJSON_AddStringToObject(row, "policy", plan_policies[layout->policy].name);
    dump_add_count(row, "lease_bytes", layout->lease_bytes);
    dump_add_count(row, "table_bytes", layout->table_bytes);
    char *settings = plan_policy_settings(layout);
    cJSON_AddStringToObject(row, "settings", settings);
    free(settings);
    if (adaptive.window) {
        dump_add_count(row, "window", adaptive.window);
        dump_add_count(row, "threshold", adaptive.threshold);
    }
}

static void add_regions(cJSON *rows, const plan_t *plan, uint32_t unit_count)
{
    uint32_t units[PLAN_REGIONS] = {0};
    uint32_t rare_units[PLAN_REGIONS] = {0};
    for (uint32_t unit = 0; unit < unit_count; unit++) {
        const uint8_t blueprint = plan->blueprints[unit];
        units[blueprint & BLUEPRINT_REGION]++;
        rare_units[blueprint & BLUEPRINT_REGION] += (blueprint & BLUEPRINT_RARE) != 0;
    }
    for (size_t region = 0; region < PLAN_REGIONS; region++) {
        if (plan->layout.region_bytes[region] == 0)
            continue;
        cJSON *row = dump_add_row(rows);
        dump_add_count(row, "buffer_bytes", plan->layout.buffer_bytes);
        cJSON_AddStringToObject(row, "region", region_names[region]);
        dump_add_count(row, "size_bytes", plan->layout.region_bytes[region]);
        dump_add_count(row, "units", units[region]);
        dump_add_count(row, "rare_units", rare_units[region]);
    }
}

void dump_plan(const dump_request_t *request)
{
    plan_file_t *file = plan_read(request->path);
    cJSON *summary = dump_begin("plan", file->version);
    cJSON_AddStringToObject(summary, "image_path", file->image_path);
    dump_add_hash(summary, "image_hash", file->image_hash);
    dump_add_count(summary, "unit_count", file->unit_count);
    cJSON_AddStringToObject(summary, "scheme", file->scheme);
    cJSON_AddStringToObject(summary, "cost", file->cost);
    cJSON *plans = cJSON_AddArrayToObject(summary, "plans");
    cJSON *regions = cJSON_AddArrayToObject(summary, "regions");
    for (size_t i = 0; i < file->plans.count; i++) {
        add_plan(plans, &file->plans.items[i].layout, file->adaptive[i]);
        add_regions(regions, &file->plans.items[i], file->unit_count);
    }
    dump_finish(summary, request->json);
    plan_free(file);
}
