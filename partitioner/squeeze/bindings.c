/* A pointer that reaches the driver by way of the heap, a pool or a result is lost to the analysis,
 * and no recorded run calls the driver as a miss does. But the code that binds it is seldom far
 * from the driver's variables: it names one, or calls a function that does, or is called beside
 * that. So of the tables that such code points at, those are taken that are shaped like one that
 * the driver is known to have. If it has no known target at all, any small function is taken. */
#include "partitioner/squeeze/bindings.h"

enum { MOST_GUESSED_BYTES = 2048, MOST_FUNCTION_BYTES = 1024, MOST_TABLE_BYTES = 64 };
enum { MOST_TABLES_DEEP = 2 };
enum { NAMES_VARIABLE = 1, CALLS_THAT, IS_CALLED_BESIDE };

typedef struct {
    const squeeze_t *squeeze;
    const bindings_t *known;
    bool names_variable;
    bool *is_taken;
    uint32_t room_bytes;
    u32s_t found;
} guess_t;

static void note_variable(void *context, uint32_t user, const reference_t *pointer)
{
    (void)user;
    guess_t *guess = context;
    const survey_t *survey = guess->squeeze->survey;
    const symbol_t *object = survey_object_at(survey, pointer->target);
    for (size_t i = 0; object && i < guess->known->variables.count; i++)
        guess->names_variable |=
            guess->known->variables.items[i] - object->address < object->size_bytes;
}

/* With all that it calls, unless that stays anyway. */
static void take_if_small(guess_t *guess, uint32_t index)
{
    const routine_t *routines = guess->squeeze->routines.items;
    const uint32_t most_bytes = MIN(guess->room_bytes, MOST_FUNCTION_BYTES);
    u32s_t chain = {0};
    uint32_t size_bytes = 0;
    if (guess->is_taken[index] || routines[index].reason)
        return;
    PUSH(chain, index);
    guess->is_taken[index] = true;
    for (size_t i = 0; i < chain.count && size_bytes <= most_bytes; i++) {
        const routine_t *routine = &routines[chain.items[i]];
        size_bytes += (routine->code_end > routine->address ? routine->code_end : routine->end) -
                      routine->address;
        for (size_t k = 0; k < routine->callees.count; k++) {
            const uint32_t callee = routine->callees.items[k];
            if (!guess->is_taken[callee] && !routines[callee].reason)
                PUSH(chain, callee);
            guess->is_taken[callee] = true;
        }
    }
    if (size_bytes <= most_bytes) {
        guess->room_bytes -= size_bytes;
        PUSH(guess->found, index);
    }
    for (size_t i = 0; size_bytes > most_bytes && i < chain.count; i++)
        guess->is_taken[chain.items[i]] = false;
    free(chain.items);
}

/* NO_ROUTINE unless it points at the start of one. */
static uint32_t function_of(const squeeze_t *squeeze, const reference_t *pointer)
{
    const uint32_t start = pointer->target & ~squeeze->survey->isa->code_bit;
    const uint32_t index = squeeze_routine_at(squeeze, start);
    return pointer->role == ROLE_POINTER && !pointer->is_script_label && !pointer->is_call &&
                   index != NO_ROUTINE && squeeze->routines.items[index].address == start
               ? index
               : NO_ROUTINE;
}

/* Whether the driver has a table of that size with a function at that offset. */
static bool has_likeness(const guess_t *guess, uint64_t size_bytes, uint32_t offset)
{
    const squeeze_t *squeeze = guess->squeeze;
    for (size_t i = 0; i < guess->known->objects.count; i++) {
        const symbol_t *table = survey_object_at(squeeze->survey, guess->known->objects.items[i]);
        const uint32_t entry = squeeze_reference_at(squeeze, (uint32_t)table->address + offset);
        if (table->size_bytes == size_bytes && entry != NO_REFERENCE &&
            function_of(squeeze, &squeeze->references.items[entry]) != NO_ROUTINE)
            return true;
    }
    return false;
}

static void follow(guess_t *guess, const reference_t *pointer, uint32_t depth, bool is_alike)
{
    const squeeze_t *squeeze = guess->squeeze;
    const uint32_t index = function_of(squeeze, pointer);
    const symbol_t *table = survey_object_at(squeeze->survey, pointer->target);
    if (index != NO_ROUTINE && (is_alike || !guess->known->has_target))
        take_if_small(guess, index);
    if (!table || pointer->is_script_label || depth == MOST_TABLES_DEEP ||
        table->size_bytes > MOST_TABLE_BYTES || table->address == squeeze->survey->vectors)
        return;
    const uint32_t start = (uint32_t)table->address;
    for (size_t i = squeeze_references_from(squeeze, start);
         i < squeeze_references_from(squeeze, start + (uint32_t)table->size_bytes); i++) {
        const reference_t *entry = &squeeze->references.items[i];
        follow(guess, entry, depth + 1,
               has_likeness(guess, table->size_bytes, entry->address - start));
    }
}

static void note_pointer(void *context, uint32_t user, const reference_t *pointer)
{
    (void)user;
    follow(context, pointer, 0, false);
}

/* For each routine, how near it is to the variables; or 0. */
static uint8_t *measure_nearness(guess_t *guess)
{
    const squeeze_t *squeeze = guess->squeeze;
    const routine_t *routines = squeeze->routines.items;
    uint8_t *steps = NEW(uint8_t, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        guess->names_variable = false;
        squeeze_visit_pointers(squeeze, &routines[i], note_variable, guess);
        steps[i] = guess->names_variable ? NAMES_VARIABLE : 0;
    }
    for (size_t i = 0; i < squeeze->routines.count; i++)
        for (size_t k = 0; !steps[i] && k < routines[i].callees.count; k++)
            steps[i] = steps[routines[i].callees.items[k]] == NAMES_VARIABLE ? CALLS_THAT : 0;
    for (size_t i = 0; i < squeeze->routines.count; i++)
        for (size_t k = 0; steps[i] && steps[i] <= CALLS_THAT && k < routines[i].callees.count; k++)
            if (!steps[routines[i].callees.items[k]])
                steps[routines[i].callees.items[k]] = IS_CALLED_BESIDE;
    return steps;
}

u32s_t bindings_guess(const squeeze_t *squeeze, const bindings_t *known)
{
    guess_t guess = {.squeeze = squeeze,
                     .known = known,
                     .is_taken = NEW(bool, squeeze->routines.count),
                     .room_bytes = MOST_GUESSED_BYTES};
    uint8_t *steps = measure_nearness(&guess);
    for (uint32_t step = NAMES_VARIABLE; step <= IS_CALLED_BESIDE; step++)
        for (size_t i = 0; i < squeeze->routines.count; i++)
            if (steps[i] == step)
                squeeze_visit_pointers(squeeze, &squeeze->routines.items[i], note_pointer, &guess);
    free(steps);
    free(guess.is_taken);
    return guess.found;
}
