/* The table of policies. A parameter's usual value is its paper's, where the paper has one. */
#include "formats/plan/plan_policy.h"

#include "common/memory.h"

const plan_policy_info_t plan_policies[PLAN_POLICY_COUNT] = {
    [PLAN_POLICY_FIFO] = {.name = "fifo", .has_regions = true},
    [PLAN_POLICY_LRU] = {.name = "lru", .has_rows = true},
    [PLAN_POLICY_GENERATIONAL] =
        {.name = "generational",
         .has_rows = true,
         .moves_units = true,
         .parameters = {{"nursery", 5, 45, 100, false, {15, 25, 35, 45, 55, 65, 80}},
                        {"probation", 0, 10, 95, false, {0, 5, 10, 20, 30, 40}},
                        {"threshold", 0, 1, 1000000, false, {1, 2, 4, 8, 32}}}},
    [PLAN_POLICY_FLUSH] =
        {.name = "flush",
         .has_rows = true,
         .parameters = {{"preempt", 0, 0, 1, false, {0}},
                        {"window", 1, 256, 1000000, false, {16, 64, 256, 1024, 4096}},
                        {"rise", 1, 4, 1000, false, {2, 4, 8, 16}}}},
    [PLAN_POLICY_BLOCK_FIFO] =
        {.name = "block-fifo", .parameters = {{"blocks", 1, 8, 256, false, {2, 4, 8, 16, 32, 64}}}},
    [PLAN_POLICY_COLLECT] =
        {.name = "collect",
         .has_rows = true,
         .moves_units = true,
         .parameters = {{"increment", 0, 200, 10000, true, {100, 200, 400}},
                        {"correlation", 0, 100, 100, true, {0, 25, 100}},
                        {"ageing", 0, 25, 10000, true, {1, 10, 25, 100}},
                        {"size-factor", 0, 100, 10000, true, {0, 100, 1000, 10000}},
                        {"upper", 10, 95, 100, false, {95, 100}},
                        {"lower", 0, 30, 100, false, {30, 60, 80, 100}}}},
    [PLAN_POLICY_BYPASS] = {.name = "bypass",
                            .has_rows = true,
                            .has_history = true,
                            .parameters = {{"strategy", 1, 2, 4, false, {1, 2, 3, 4}},
                                           {"threshold", 0, 10, 1000000, false, {1, 2, 4, 10}},
                                           {"install", 0, 10, 1000000, false, {0, 2, 10, 40}},
                                           {"reduction", 0, 25, 100, false, {5, 25, 50, 90}},
                                           {"slot", 1, 25, 50, false, {3, 6, 13, 25, 36, 50}}}},
    [PLAN_POLICY_PIN] = {.name = "pin",
                         .parameters = {{"share", 5, 35, 100, false, {15, 25, 35, 45, 55, 75, 100}},
                                        {"threshold", 0, 50, 100, false, {0, 25, 50, 75}},
                                        {"fifo", 0, 1, 1, false, {0, 1}},
                                        {"patience", 1, 600, 1000000, false, {10, 30, 100, 600}},
                                        {"window", 0, 0, 64, false, {0, 4}}}},
};

uint32_t plan_policy_table_bytes(const plan_layout_t *layout, uint32_t rows)
{
    const plan_policy_info_t *policy = &plan_policies[layout->policy];
    if (layout->policy == PLAN_POLICY_PIN)
        return PLAN_TABLE_HEAD_BYTES +
               PLAN_PIN_BYTES * MIN(layout->buffer_bytes / PLAN_BUFFER_BYTES_A_PIN, PLAN_MOST_PINS);
    const bool is_blind = layout->policy == PLAN_POLICY_FLUSH && !layout->parameters[FLUSH_PREEMPT];
    if (!policy->has_rows || is_blind)
        return 0;
    return (PLAN_TABLE_HEAD_BYTES + rows * PLAN_TABLE_ROW_BYTES) * (policy->has_history ? 2 : 1) +
           (policy->moves_units ? plan_marks_bytes(layout) : 0);
}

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
    return layout->table_bytes % 4 == 0 &&
           layout->table_bytes >= plan_policy_table_bytes(layout, 1) &&
           layout->table_bytes <= plan_policy_table_bytes(layout, layout->buffer_bytes);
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
