/* The table of policies. A parameter's usual value is its paper's, where the paper has one. */
#include "formats/plan_policy.h"

#include "common/memory.h"

enum { MOST_TABLE_BYTES = 1 << 28 };

const plan_policy_info_t plan_policies[PLAN_POLICY_COUNT] = {
    [PLAN_POLICY_FIFO] = {.name = "fifo", .has_regions = true},
};

bool plan_policy_accepts(const plan_layout_t *layout)
{
    const plan_policy_info_t *policy = &plan_policies[layout->policy];
    for (size_t i = 0; i < PLAN_PARAMETERS; i++)
        if (layout->parameters[i] < policy->parameters[i].least ||
            layout->parameters[i] > policy->parameters[i].most)
            return false;
    if (!policy->has_regions &&
        (layout->region_bytes[0] != layout->buffer_bytes || layout->lease_bytes != 0))
        return false;
    return layout->table_bytes % 4 == 0 && layout->table_bytes >= policy->least_table_bytes &&
           layout->table_bytes <= (policy->least_table_bytes ? MOST_TABLE_BYTES : 0);
}

char *plan_policy_settings(const plan_layout_t *layout)
{
    const plan_parameter_t *parameters = plan_policies[layout->policy].parameters;
    char *text = NEW(char, 1);
    for (size_t i = 0; i < PLAN_PARAMETERS && parameters[i].name; i++) {
        char *longer =
            memory_format("%s%s%s=%.10g", text, i > 0 ? "," : "", parameters[i].name,
                          layout->parameters[i] / (parameters[i].in_hundredths ? 100.0 : 1));
        free(text);
        text = longer;
    }
    return text;
}
