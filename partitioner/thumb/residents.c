/* The functions that must never miss, and all that they call. A call through a pointer cannot be
 * followed, so a function also brings those whose addresses it holds, directly or in a table. */
#include <string.h>

#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"
#include "partitioner/thumb/survey.h"

enum { RESET_VECTOR = 1, NMI_VECTOR, HARD_FAULT_VECTOR };

typedef struct {
    thumb_survey_t *survey;
    const char *reason;
    u32s_t pending;
} closure_t;

static void reach(closure_t *closure, uint32_t address)
{
    thumb_survey_t *survey = closure->survey;
    if (!thumb_has(survey, address, MARK_START))
        return;
    const uint32_t function = program_function_at(survey->program, address);
    if (!survey->reasons[function]) {
        survey->reasons[function] = closure->reason;
        PUSH(closure->pending, function);
    }
}

static void reach_pointer(closure_t *closure, uint32_t value)
{
    const uint32_t address = value - 1 - (uint32_t)closure->survey->program->base;
    if (thumb_has(closure->survey, address, MARK_FUNCTION))
        reach(closure, address);
}

static void reach_constant(closure_t *closure, uint32_t value)
{
    const program_t *program = closure->survey->program;
    reach_pointer(closure, value);
    for (size_t i = 0; value != closure->survey->vectors && i < program->binary->symbols.count;
         i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        if (symbol->type != STT_OBJECT || symbol->address != value)
            continue;
        const uint8_t *bytes = binary_bytes_at(program->binary, value, symbol->size_bytes);
        for (uint64_t at = 0; bytes && at + 4 <= symbol->size_bytes; at += 4)
            reach_pointer(closure, le_get32(bytes + at));
    }
}

static void reach_callees(closure_t *closure, uint32_t function)
{
    const thumb_survey_t *survey = closure->survey;
    const program_t *program = survey->program;
    const uint32_t end = thumb_function_end(program, function);
    bool runs_on = false;
    for (uint32_t at = program->functions.items[function].address; at < end; at += 2) {
        if (thumb_has(survey, at, MARK_DATA))
            runs_on = false;
        if (!thumb_has(survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        if (in.kind == THUMB_JUMP || in.kind == THUMB_BRANCH || in.kind == THUMB_CALL)
            reach(closure, in.target);
        if (in.first != THUMB_NOP && in.first != 0x46c0 && !thumb_has(survey, at, MARK_UNSURE))
            runs_on = in.kind < THUMB_TRAP || in.kind == THUMB_SVC || in.kind == THUMB_BRANCH ||
                      thumb_has(survey, at, MARK_IN_IT);
    }
    if (runs_on)
        reach(closure, end);
    for (size_t i = COUNT_UP_TO(survey->constants, function, function);
         i-- > 0 && survey->constants.items[i].function == function;)
        reach_constant(closure, survey->constants.items[i].value);
}

static void keep(thumb_survey_t *survey, uint32_t address, const char *reason)
{
    closure_t closure = {survey, reason, {0}};
    reach(&closure, address);
    while (closure.pending.count > 0)
        reach_callees(&closure, closure.pending.items[--closure.pending.count]);
    free(closure.pending.items);
}

/* Without what it calls. */
static void keep_alone(thumb_survey_t *survey, uint32_t function, const char *reason)
{
    if (!survey->reasons[function])
        survey->reasons[function] = reason;
}

static bool keep_named(thumb_survey_t *survey, const char *name, const char *reason)
{
    const symbol_t *symbol = thumb_symbol_named(survey->program->binary, name);
    if (symbol)
        keep(survey, (uint32_t)(symbol->address - survey->program->base), reason);
    return symbol;
}

/* Their calls are expanded in place, so they never run. A profile shows them running, and would
 * have the simulator load them if they were paged. */
static void keep_switch_helpers(thumb_survey_t *survey)
{
    static const char prefix[] = "__gnu_thumb1_case_";
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        if (strncmp(symbol->name, prefix, sizeof prefix - 1) == 0)
            keep_named(survey, symbol->name, "switch helper");
    }
}

static uint32_t handler_of(const thumb_survey_t *survey, uint32_t vector)
{
    const program_t *program = survey->program;
    if (vector >= survey->vector_count)
        return UINT32_MAX;
    return (uint32_t)(thumb_read(program, survey->vectors + 4 * vector, 4) - 1 - program->base);
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

/* Start-up code calls these before the variables of a store's driver are set up. */
static void keep_start_up(thumb_survey_t *survey, uint32_t reset)
{
    static const char *const early[] = {"memcpy", "memset", "SystemInit"};
    const program_t *program = survey->program;
    for (size_t i = 0; i < COUNT_OF(early); i++) {
        const symbol_t *symbol = thumb_symbol_named(program->binary, early[i]);
        const uint32_t end = thumb_function_end(program, program_function_at(program, reset));
        for (uint32_t at = reset; symbol && at < end; at += 2) {
            const thumb_instruction_t in = thumb_decode(program, at);
            if (thumb_has(survey, at, MARK_START) && in.kind == THUMB_CALL &&
                thumb_absolute(program, in.target) == symbol->address)
                keep(survey, in.target, "start-up, before fragrt_read can work");
        }
    }
}

void thumb_choose_residents(thumb_survey_t *survey)
{
    program_t *program = survey->program;
    const uint32_t reset = handler_of(survey, RESET_VECTOR);
    survey->reasons = NEW(const char *, program->functions.count);
    if (keep_named(survey, "fragrt_read", "fragrt_read needs it"))
        keep_start_up(survey, reset);
    if (keep_named(survey, "fragrt_send", "the link to the server needs it"))
        keep_start_up(survey, reset);
    keep_named(survey, "fragrt_receive", "the link to the server needs it");
    keep_named(survey, "fragrt_random", "the link to the server needs it");
    keep_named(survey, "fragrt_error", "fragrt_error needs it");
    keep(survey, handler_of(survey, NMI_VECTOR), "an NMI may come during a load");
    keep(survey, handler_of(survey, HARD_FAULT_VECTOR), "a HardFault may come during a load");
    SORT(program->kept, by_address);
    for (size_t i = 0; i < program->kept.count; i++) {
        const uint32_t address = program->kept.items[i];
        keep(survey, address, "--resident");
        if (i == 0 || address != program->kept.items[i - 1])
            PUSH(program->doors, (image_door_t){address, address, THUMB_DOOR_RESIDENT});
    }
    keep_switch_helpers(survey);
    keep_alone(survey, program_function_at(program, reset), "reset handler");
    /* While a data cache is off but not yet clean, memory must not be used, as a gate would. */
    for (size_t i = 0; i < survey->cache_cleaners.count; i++)
        keep_alone(survey, survey->cache_cleaners.items[i], "may turn the data cache off");
}
