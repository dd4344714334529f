/* The functions that must never miss, and all that they call. A call through a pointer cannot be
 * followed, so a function also brings those whose addresses it holds, directly or in a table. */
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"

typedef struct {
    survey_t *survey;
    const char *reason; /* NULL only to list the callees that may miss */
    u32s_t pending;
} closure_t;

static void reach(closure_t *closure, uint32_t address)
{
    survey_t *survey = closure->survey;
    if (!survey_has(survey, address, MARK_START))
        return;
    const uint32_t function = program_function_at(survey->program, address);
    if (!closure->reason) {
        if (!survey_is_closed(survey, function))
            PUSH(closure->pending, function);
    } else if (!survey->reasons[function]) {
        survey->reasons[function] = closure->reason;
        PUSH(closure->pending, function);
    }
}

static void reach_pointer(closure_t *closure, uint32_t value)
{
    const uint32_t address =
        value - closure->survey->isa->code_bit - (uint32_t)closure->survey->program->base;
    if (survey_has(closure->survey, address, MARK_FUNCTION))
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
    const survey_t *survey = closure->survey;
    const program_t *program = survey->program;
    const uint32_t end = program_function_end(program, function);
    bool runs_on = false;
    for (uint32_t at = program->functions.items[function].address; at < end; at += 2) {
        if (survey_has(survey, at, MARK_DATA))
            runs_on = false;
        if (!survey_has(survey, at, MARK_START))
            continue;
        const step_t in = survey->isa->step(program, at);
        if (in.has_target)
            reach(closure, in.target);
        if (!in.is_no_op && !survey_has(survey, at, MARK_UNSURE))
            runs_on = in.runs_on || survey_has(survey, at, MARK_BOUND);
    }
    if (runs_on)
        reach(closure, end);
    for (size_t i = COUNT_UP_TO(survey->constants, function, function);
         i-- > 0 && survey->constants.items[i].function == function;)
        reach_constant(closure, survey->constants.items[i].value);
}

void survey_keep_closure(survey_t *survey, uint32_t address, const char *reason)
{
    closure_t closure = {survey, reason, {0}};
    reach(&closure, address);
    while (closure.pending.count > 0)
        reach_callees(&closure, closure.pending.items[--closure.pending.count]);
    free(closure.pending.items);
}

void survey_keep_alone(survey_t *survey, uint32_t function, const char *reason)
{
    if (survey->reasons[function])
        return;
    survey->reasons[function] = reason;
    closure_t callees = {survey, NULL, {0}};
    reach_callees(&callees, function);
    if (callees.pending.count > 0)
        PUSH(survey->open_functions, function);
    free(callees.pending.items);
}

bool survey_keep_named(survey_t *survey, const char *name, const char *reason)
{
    const symbol_t *symbol = binary_symbol_named(survey->program->binary, name);
    if (symbol)
        survey_keep_closure(survey, (uint32_t)(symbol->address - survey->program->base), reason);
    return symbol;
}

/* Start-up code calls these before the variables of a store's driver are set up. */
static void keep_start_up(survey_t *survey, uint32_t reset)
{
    static const char *const early[] = {"memcpy", "memset", "SystemInit"};
    const program_t *program = survey->program;
    for (size_t i = 0; i < COUNT_OF(early); i++) {
        const symbol_t *symbol = binary_symbol_named(program->binary, early[i]);
        const uint32_t end = program_function_end(program, program_function_at(program, reset));
        for (uint32_t at = reset; symbol && at < end; at += 2) {
            const step_t in = survey->isa->step(program, at);
            if (survey_has(survey, at, MARK_START) && in.has_target &&
                program_absolute(program, in.target) == symbol->address)
                survey_keep_closure(survey, in.target, "start-up, before fragrt_read can work");
        }
    }
}

void survey_keep_hooks(survey_t *survey, uint32_t reset)
{
    if (survey_keep_named(survey, "fragrt_read", "fragrt_read needs it"))
        keep_start_up(survey, reset);
    if (survey_keep_named(survey, "fragrt_send", "the link to the server needs it"))
        keep_start_up(survey, reset);
    survey_keep_named(survey, "fragrt_receive", "the link to the server needs it");
    survey_keep_named(survey, "fragrt_random", "the link to the server needs it");
    survey_keep_named(survey, "fragrt_error", "fragrt_error needs it");
}
