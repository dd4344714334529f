/* What a Cortex-M needs to be resident, beside the firmware's hooks. */
#include <string.h>

#include "partitioner/firmware/passes.h"
#include "partitioner/thumb/passes.h"

enum { RESET_VECTOR = 1, NMI_VECTOR, HARD_FAULT_VECTOR };

/* Their calls are expanded in place, so they never run. A profile shows them running, and would
 * have the simulator load them if they were paged. */
static void keep_switch_helpers(survey_t *survey)
{
    static const char prefix[] = "__gnu_thumb1_case_";
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        if (strncmp(symbol->name, prefix, sizeof prefix - 1) == 0)
            survey_keep_named(survey, symbol->name, "switch helper");
    }
}

static uint32_t handler_of(const survey_t *survey, uint32_t vector)
{
    const program_t *program = survey->program;
    if (vector >= survey->vector_count)
        return UINT32_MAX;
    return (uint32_t)(program_read(program, survey->vectors + 4 * vector, 4) - 1 - program->base);
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void thumb_choose_residents(survey_t *survey)
{
    program_t *program = survey->program;
    const uint32_t reset = handler_of(survey, RESET_VECTOR);
    survey_keep_hooks(survey, reset);
    survey_keep_closure(survey, handler_of(survey, NMI_VECTOR), "an NMI may come during a load");
    survey_keep_closure(survey, handler_of(survey, HARD_FAULT_VECTOR),
                        "a HardFault may come during a load");
    SORT(program->kept, by_address);
    for (size_t i = 0; i < program->kept.count; i++)
        survey_keep_closure(survey, program->kept.items[i], "--resident");
    keep_switch_helpers(survey);
    survey_keep_alone(survey, program_function_at(program, reset), "reset handler");
    /* While a data cache is off but not yet clean, memory must not be used, as a gate would. */
    for (size_t i = 0; i < survey->cache_cleaners.count; i++)
        survey_keep_alone(survey, survey->cache_cleaners.items[i], "may turn the data cache off");
}
