/* What a Cortex-M needs to be resident, beside the firmware's hooks. */
#include "partitioner/firmware/passes.h"
#include "partitioner/thumb/passes.h"

enum { RESET_VECTOR = 1, NMI_VECTOR, HARD_FAULT_VECTOR, SYSTICK_VECTOR = 15 };

/* Their calls are expanded in place, so they never run. A profile shows them running, and would
 * have the simulator load them if they were paged. */
static void keep_switch_helpers(survey_t *survey)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->functions.count; i++)
        if (thumb_is_switch_helper(survey, program->functions.items[i].address))
            survey_keep_callees(survey, program->functions.items[i].address, "switch helper");
}

static uint32_t handler_of(const survey_t *survey, uint32_t vector)
{
    const program_t *program = survey->program;
    if (vector >= survey->vector_count)
        return UINT32_MAX;
    return (uint32_t)(program_read(program, survey->vectors + 4 * vector, 4) - 1 - program->base);
}

/* Where the function's first call or jump to another leads, or else its own address. */
static uint32_t first_callee(const survey_t *survey, uint32_t start)
{
    const program_t *program = survey->program;
    const uint32_t end = program_function_end(program, program_function_at(program, start));
    for (uint32_t at = start; at < end; at += 2) {
        const step_t in =
            survey_has(survey, at, MARK_START) ? survey->isa->step(program, at) : (step_t){0};
        if (in.has_target && (in.target < start || in.target >= end))
            return in.target;
    }
    return start;
}

/* One that starts as the HardFault handler does is a last report, whose pointers may lead to most
 * of the program. */
static void keep_nmi_handler(survey_t *survey)
{
    static const char reason[] = "an NMI may come during a load";
    const uint32_t handler = handler_of(survey, NMI_VECTOR);
    if (first_callee(survey, handler) ==
        first_callee(survey, handler_of(survey, HARD_FAULT_VECTOR)))
        survey_keep_callees(survey, handler, reason);
    else
        survey_keep_closure(survey, handler, reason);
}

/* Firmware that starts part of the way into flash, and does not set VTOR, may get its interrupts
 * from a radio stack below it, which has handlers of its own too. One of those may interrupt paged
 * code unseen. So whatever can preempt it must not evict, which leaves out svc and PendSV. */
static void keep_forwarded_handlers(survey_t *survey)
{
    enum { FLASH_ALIGNMENT = 1 << 20, LEAST_BELOW_BYTES = 1 << 10 };
    if (survey->stores_vtor || survey->vectors % FLASH_ALIGNMENT < LEAST_BELOW_BYTES)
        return;
    for (uint32_t vector = SYSTICK_VECTOR; vector < survey->vector_count; vector++)
        survey_keep_closure(survey, handler_of(survey, vector),
                            "may preempt a handler that is below the firmware");
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

void thumb_choose_residents(survey_t *survey)
{
    program_t *program = survey->program;
    const uint32_t reset = handler_of(survey, RESET_VECTOR);
    const bool has_driver = survey_keep_hooks(survey);
    keep_nmi_handler(survey);
    survey_keep_callees(survey, handler_of(survey, HARD_FAULT_VECTOR),
                        "a HardFault may come during a load");
    SORT(program->kept, by_address);
    for (size_t i = 0; i < program->kept.count; i++)
        survey_keep_closure(survey, program->kept.items[i], "--resident");
    keep_forwarded_handlers(survey);
    keep_switch_helpers(survey);
    survey_keep_seen_callees(survey);
    survey_keep_seen(survey, SEEN_IN_DRIVER, "a run saw it inside the store's driver");
    if (has_driver) {
        survey_keep_start_up(survey, reset);
        survey_keep_seen(survey, SEEN_BEFORE_SETUP, "a run saw it before RAM was set up");
    }
    survey_keep_alone(survey, program_function_at(program, reset), "reset handler");
    /* While a data cache is off but not yet clean, memory must not be used, as a gate would. */
    for (size_t i = 0; i < survey->cache_cleaners.count; i++)
        survey_keep_alone(survey, survey->cache_cleaners.items[i], "may turn the data cache off");
}
