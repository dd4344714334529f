/* Where a back end cannot follow values through registers, a pointer is taken to be stored in any
 * variable whose address is made near its own: in the same few instructions, or in a short function
 * that those call. */
#include "partitioner/squeeze/variables.h"

enum { NEAR_BYTES = 32, SHORT_FUNCTION_BYTES = 64 };

static step_t step_of(const squeeze_t *squeeze, const reference_t *reference)
{
    return reference->role == ROLE_POINTER && squeeze_has(squeeze, reference->address, MARK_START)
               ? squeeze->survey->isa->step(squeeze->program,
                                            squeeze_offset(squeeze, reference->address))
               : (step_t){0};
}

static bool may_be_written(const squeeze_t *squeeze, const reference_t *reference)
{
    const section_t *section = binary_section_at(squeeze->program->binary, reference->target);
    const step_t step = step_of(squeeze, reference);
    return (step.stores || step.makes_address) && (!section || section->writable);
}

/* Pairs the variables that the code in one range names with the pointers of the other. */
static void pair(const squeeze_t *squeeze, range_t places, range_t values)
{
    const reference_t *first = squeeze->references.items;
    const reference_t *end = first + squeeze->references.count;
    for (const reference_t *place = first + squeeze_references_from(squeeze, places.address);
         place < end && place->address - places.address < places.size_bytes; place++)
        for (const reference_t *value = first + squeeze_references_from(squeeze, values.address);
             may_be_written(squeeze, place) && value < end &&
             value->address - values.address < values.size_bytes;
             value++)
            if (step_of(squeeze, value).makes_address && value->target != place->target)
                PUSH(squeeze->survey->pointers.assignments,
                     (assignment_t){place->target, value->target});
}

static range_t around(const routine_t *routine, uint32_t address, uint32_t after_bytes)
{
    const uint32_t start = address - MIN(address - routine->address, NEAR_BYTES);
    return (range_t){start, MIN(address + after_bytes, routine->end) - start};
}

static int by_variable(const void *a, const void *b)
{
    return COMPARE(((const assignment_t *)a)->address, ((const assignment_t *)b)->address);
}

static void guess_assignments(const squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        if (!squeeze_has(squeeze, reference->address, MARK_CODE))
            continue;
        const routine_t *user =
            &squeeze->routines.items[squeeze_routine_at(squeeze, reference->address)];
        const uint32_t called = reference->role <= ROLE_JUMP
                                    ? squeeze_routine_at(squeeze, reference->target)
                                    : NO_ROUTINE;
        const routine_t *callee = called == NO_ROUTINE ? user : &squeeze->routines.items[called];
        if (reference->role == ROLE_POINTER)
            pair(squeeze, (range_t){reference->address, 1},
                 around(user, reference->address, NEAR_BYTES));
        if (callee == user || callee->end - callee->address > SHORT_FUNCTION_BYTES)
            continue;
        const range_t arguments = around(user, reference->address, 0);
        const range_t body = {callee->address, callee->end - callee->address};
        pair(squeeze, arguments, body);
        pair(squeeze, body, arguments);
    }
    SORT(squeeze->survey->pointers.assignments, by_variable);
    squeeze->survey->pointers.are_traced = true;
}

void variables_trace(const squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    if (survey->pointers.are_traced)
        return;
    if (survey->isa->trace_pointers)
        survey->isa->trace_pointers(survey);
    else
        guess_assignments(squeeze);
}
