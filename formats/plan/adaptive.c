/* Misses fill a window. When it is full, the registration list is cleared, and each unit that is in
 * the window more often than the threshold is registered. A registered unit is sent with a
 * blueprint for the next hotter sub-buffer. The miss that fills the window already sees the new
 * list. */
#include "formats/plan/adaptive.h"

#include "common/fail.h"
#include "common/options.h"

enum { PAPER_WINDOW = 50, PAPER_THRESHOLD = 20 };

plan_adaptive_t adaptive_options(const char *window, const char *threshold)
{
    plan_adaptive_t rule = {0};
    if (!window && !threshold)
        return rule;
    rule.window =
        window ? (uint16_t)options_integer("--window", window, 2, PLAN_MAX_WINDOW) : PAPER_WINDOW;
    rule.threshold = threshold
                         ? (uint16_t)options_integer("--threshold", threshold, 0, PLAN_MAX_WINDOW)
                         : PAPER_THRESHOLD;
    if (rule.threshold >= rule.window)
        fail_usage("no unit can miss more than %u times in a window of %u; lower --threshold or "
                   "raise --window",
                   rule.threshold, rule.window);
    return rule;
}

plan_adaptive_t adaptive_rule(plan_adaptive_t options, const plan_file_t *file, const plan_t *plan)
{
    const plan_adaptive_t tuned = file->adaptive[plan - file->plans.items];
    return options.window ? options
           : tuned.window ? tuned
                          : (plan_adaptive_t){PAPER_WINDOW, PAPER_THRESHOLD};
}

void adaptive_open(adaptive_t *adaptive, plan_adaptive_t rule)
{
    uint32_t *room = NEW(uint32_t, rule.window + rule.window / (rule.threshold + 1U));
    *adaptive = (adaptive_t){.rule = rule, .window = room, .registered = room + rule.window};
}

void adaptive_close(adaptive_t *adaptive)
{
    free(adaptive->window);
    *adaptive = (adaptive_t){0};
}

static bool is_registered(const adaptive_t *adaptive, uint32_t unit)
{
    if (adaptive->filled + 1 < adaptive->rule.window) {
        const size_t count =
            memory_count_up_to(adaptive->registered, adaptive->registered_count, sizeof unit, unit);
        return count > 0 && adaptive->registered[count - 1] == unit;
    }
    uint32_t frequency = 1;
    for (uint32_t i = 0; i < adaptive->filled; i++)
        frequency += adaptive->window[i] == unit;
    return frequency > adaptive->rule.threshold;
}

/* Under a lease the ring is the one level below sub-buffer 0, and a unit that is promoted is not
 * rare. Otherwise unused sub-buffers are no levels, and a unit that does not fit the next stays. */
static uint8_t promote(const plan_layout_t *layout, uint8_t blueprint, uint32_t size_bytes)
{
    if (layout->lease_bytes)
        return 0;
    for (uint32_t region = blueprint & BLUEPRINT_REGION; region-- > 0;)
        if (layout->region_bytes[region] > 0)
            return size_bytes <= layout->region_bytes[region] ? (uint8_t)region : blueprint;
    return blueprint;
}

uint8_t adaptive_blueprint(const adaptive_t *adaptive, const image_t *image, const plan_t *plan,
                           uint32_t unit)
{
    const uint8_t blueprint = plan->blueprints[unit];
    return plan->layout.policy == PLAN_POLICY_FIFO && is_registered(adaptive, unit)
               ? promote(&plan->layout, blueprint, image->units.items[unit].code_bytes)
               : blueprint;
}

static int rising(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void adaptive_count(adaptive_t *adaptive, uint32_t unit)
{
    uint32_t *window = adaptive->window;
    window[adaptive->filled++] = unit;
    if (adaptive->filled < adaptive->rule.window)
        return;
    memory_sort(window, adaptive->filled, sizeof *window, rising);
    adaptive->registered_count = 0;
    for (uint32_t i = 0, first = 0; i < adaptive->filled; i++) {
        first = window[i] == window[first] ? first : i;
        if (i - first == adaptive->rule.threshold)
            adaptive->registered[adaptive->registered_count++] = window[i];
    }
    adaptive->filled = 0;
}
