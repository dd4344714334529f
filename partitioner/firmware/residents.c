/* The functions that must never miss, and all that they call. A call through a pointer cannot be
 * followed, so a function also brings those whose addresses it holds, directly or in a table. If
 * there is such a call, so do the variables that it can reach, by their first values and by the
 * pointers that the program is seen to store in them. */
#include "common/warn.h"
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"

#define NO_CALL UINT32_MAX

typedef struct {
    survey_t *survey;
    const char *reason; /* NULL only to list the callees that may miss */
    u32s_t functions;   /* in the order in which they were reached */
    u32s_t objects;     /* the same, as indexes of symbols */
    bool *is_reached, *is_object_reached;
    uint32_t open_call; /* the first call through a pointer that is no constant */
    bool has_pointer;   /* to a function, in data or as a constant */
} closure_t;

static void reach(closure_t *closure, uint32_t address)
{
    survey_t *survey = closure->survey;
    if (!survey_has(survey, address, MARK_START))
        return;
    const uint32_t function = program_function_at(survey->program, address);
    if (closure->is_reached[function] || (!closure->reason && survey_is_closed(survey, function)))
        return;
    closure->is_reached[function] = true;
    PUSH(closure->functions, function);
    if (!survey->reasons[function])
        survey->reasons[function] = closure->reason;
}

static void reach_pointer(closure_t *closure, uint32_t value)
{
    const survey_t *survey = closure->survey;
    const uint32_t address = value - survey->isa->code_bit - (uint32_t)survey->program->base;
    closure->has_pointer |=
        survey_has(survey, address, MARK_FUNCTION) || survey_is_in_function(survey, address);
    if (survey_has(survey, address, MARK_FUNCTION))
        reach(closure, address);
}

/* A number may look like an address in flash, so one that was not seen in use must be an object's
 * start. */
static void reach_object(closure_t *closure, uint32_t value, bool is_used)
{
    const survey_t *survey = closure->survey;
    const binary_t *binary = survey->program->binary;
    const symbol_t *object = survey_object_at(survey, value);
    const section_t *section = binary_section_at(binary, value);
    if (!object || object->address == survey->vectors ||
        (!is_used && section && !section->writable && object->address != value))
        return;
    const uint32_t index = (uint32_t)(object - binary->symbols.items);
    if (!closure->is_object_reached[index])
        PUSH(closure->objects, index);
    closure->is_object_reached[index] = true;
}

static bool have_functions_alike(const survey_t *survey, const symbol_t *first,
                                 const symbol_t *second)
{
    enum { MOST_TABLE_BYTES = 64 };
    const uint32_t origin = (uint32_t)survey->program->base + survey->isa->code_bit;
    for (uint32_t at = 0; first->size_bytes == second->size_bytes &&
                          first->size_bytes <= MOST_TABLE_BYTES && at + 4 <= first->size_bytes;
         at += 4) {
        const uint32_t one =
            (uint32_t)program_read(survey->program, (uint32_t)first->address + at, 4);
        const uint32_t other =
            (uint32_t)program_read(survey->program, (uint32_t)second->address + at, 4);
        if (survey_has(survey, one - origin, MARK_FUNCTION) &&
            survey_has(survey, other - origin, MARK_FUNCTION))
            return true;
    }
    return false;
}

/* A table that is reached through a variable may be exchanged for another of its shape, by a way
 * that cannot be followed. */
static void reach_tables_alike(closure_t *closure, const symbol_t *table)
{
    const survey_t *survey = closure->survey;
    for (size_t i = 0; have_functions_alike(survey, table, table) && i < survey->constants.count;
         i++) {
        const symbol_t *other = survey_object_at(survey, survey->constants.items[i].value);
        if (other && have_functions_alike(survey, table, other))
            reach_object(closure, (uint32_t)other->address, false);
    }
}

static void reach_contents(closure_t *closure, const symbol_t *object, bool is_deep)
{
    const survey_t *survey = closure->survey;
    const uint32_t address = (uint32_t)object->address;
    const uint8_t *bytes = binary_bytes_at(survey->program->binary, address, object->size_bytes);
    const bool is_variable = bytes && binary_section_at(survey->program->binary, address)->writable;
    for (uint64_t at = 0; bytes && at + 4 <= object->size_bytes; at += 4) {
        reach_pointer(closure, le_get32(bytes + at));
        if (is_deep)
            reach_object(closure, le_get32(bytes + at), false);
        const symbol_t *table =
            is_deep && is_variable ? survey_object_at(survey, le_get32(bytes + at)) : NULL;
        if (table)
            reach_tables_alike(closure, table);
    }
    for (size_t i = COUNT_UP_TO(survey->pointers.assignments, address, address - 1);
         is_deep && i < survey->pointers.assignments.count &&
         survey->pointers.assignments.items[i].address - address < object->size_bytes;
         i++) {
        reach_pointer(closure, survey->pointers.assignments.items[i].value);
        reach_object(closure, survey->pointers.assignments.items[i].value, true);
    }
}

static void reach_constant(closure_t *closure, uint32_t value)
{
    const symbol_t *object = survey_object_at(closure->survey, value);
    reach_pointer(closure, value);
    if (object && object->address == value && value != closure->survey->vectors)
        reach_contents(closure, object, false);
}

static void note_indirect_call(closure_t *closure, uint32_t at)
{
    survey_t *survey = closure->survey;
    if (!survey->pointers.are_traced)
        survey->isa->trace_pointers(survey);
    const u32s_t *known = &survey->pointers.known_calls;
    const size_t after = memory_count_up_to(known->items, known->count, sizeof at, at);
    if (after == 0 || known->items[after - 1] != at)
        closure->open_call = MIN(closure->open_call, at);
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
        if (in.leaves_indirectly && closure->reason && !survey_has(survey, at, MARK_UNSURE))
            note_indirect_call(closure, at);
        if (!in.is_no_op && !survey_has(survey, at, MARK_UNSURE))
            runs_on = in.runs_on || survey_has(survey, at, MARK_BOUND);
    }
    if (runs_on)
        reach(closure, end);
    for (size_t i = COUNT_UP_TO(survey->constants, function, function);
         i-- > 0 && survey->constants.items[i].function == function;)
        reach_constant(closure, survey->constants.items[i].value);
}

static void reach_variables(closure_t *closure, uint32_t function)
{
    const survey_t *survey = closure->survey;
    for (size_t i = survey_first_constant(survey, function);
         i < survey->constants.count && survey->constants.items[i].function == function; i++)
        reach_object(closure, survey->constants.items[i].value, false);
    for (size_t i = COUNT_UP_TO(survey->pointers.uses, function, function);
         i-- > 0 && survey->pointers.uses.items[i].function == function;)
        reach_object(closure, survey->pointers.uses.items[i].value, true);
}

static closure_t begin(survey_t *survey, const char *reason)
{
    return (closure_t){.survey = survey,
                       .reason = reason,
                       .is_reached = NEW(bool, survey->program->functions.count),
                       .is_object_reached = NEW(bool, survey->program->binary->symbols.count),
                       .open_call = NO_CALL};
}

static void end(closure_t *closure)
{
    free(closure->functions.items);
    free(closure->objects.items);
    free(closure->is_reached);
    free(closure->is_object_reached);
}

/* A function that the user named, and whose address is taken, may be the answer. */
static bool names_a_target(const survey_t *survey, uint32_t root)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->kept.count; i++)
        if (program->kept.items[i] != root &&
            survey_has(survey, program->kept.items[i], MARK_ENTRY))
            return true;
    return false;
}

static bool was_seen_to_call(const program_t *program, uint32_t site)
{
    for (size_t i = 0; i < program->sightings.count; i++)
        if (program->sightings.items[i].kind == SEEN_CALLED &&
            program->sightings.items[i].by == program_absolute(program, site))
            return true;
    return false;
}

static void keep(survey_t *survey, uint32_t address, const char *reason, bool is_deep)
{
    const program_t *program = survey->program;
    if (!survey_has(survey, address, MARK_START))
        return;
    closure_t closure = begin(survey, reason);
    reach(&closure, address);
    for (size_t called = 0, searched = 0, opened = 0;;) {
        if (called < closure.functions.count)
            reach_callees(&closure, closure.functions.items[called++]);
        else if (is_deep && closure.open_call != NO_CALL && searched < called)
            reach_variables(&closure, closure.functions.items[searched++]);
        else if (opened < closure.objects.count)
            reach_contents(&closure,
                           &program->binary->symbols.items[closure.objects.items[opened++]], true);
        else
            break;
    }
    for (size_t i = 0; is_deep && i < closure.functions.count; i++)
        survey->is_urgent[closure.functions.items[i]] = true;
    if (is_deep && closure.open_call != NO_CALL && !closure.has_pointer &&
        !names_a_target(survey, address) && !was_seen_to_call(program, closure.open_call))
        warn_that("%s: '%s' must never miss, but the call at 0x%x in '%s' goes through a pointer "
                  "that cannot be followed; name its targets with --resident",
                  program->binary->path, survey_name_at(survey, address),
                  program_absolute(program, closure.open_call),
                  survey_name_at(survey, closure.open_call));
    end(&closure);
}

void survey_keep_closure(survey_t *survey, uint32_t address, const char *reason)
{
    keep(survey, address, reason, true);
}

void survey_keep_callees(survey_t *survey, uint32_t address, const char *reason)
{
    keep(survey, address, reason, false);
}

void survey_keep_alone(survey_t *survey, uint32_t function, const char *reason)
{
    if (survey->reasons[function])
        return;
    survey->reasons[function] = reason;
    closure_t callees = begin(survey, NULL);
    reach_callees(&callees, function);
    if (callees.functions.count > 0)
        PUSH(survey->open_functions, function);
    end(&callees);
}

/* Returns whether the firmware has it. */
static bool keep_hook(survey_t *survey, const char *name, const char *reason, bool is_deep)
{
    const symbol_t *symbol = binary_symbol_named(survey->program->binary, name);
    if (symbol)
        keep(survey, (uint32_t)(symbol->address - survey->program->base), reason, is_deep);
    return symbol;
}

bool survey_keep_hooks(survey_t *survey)
{
    static const char link[] = "the link to the server needs it";
    const bool reads = keep_hook(survey, "fragrt_read", "fragrt_read needs it", true);
    const bool sends = keep_hook(survey, "fragrt_send", link, true);
    keep_hook(survey, "fragrt_receive", link, true);
    keep_hook(survey, "fragrt_random", link, true);
    keep_hook(survey, "fragrt_error", "fragrt_error needs it", false);
    return reads || sends;
}
