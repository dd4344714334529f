/* A Cortex-M's vectors. The table may be several arrays, so it goes on while its words are handlers
 * or zero. A word too many only keeps a function that need not have been. */
#include "partitioner/thumb/squeeze_passes.h"

enum {
    RESET = 1,
    NMI,
    HARD_FAULT,
    MEMORY_FAULT,
    BUS_FAULT,
    USAGE_FAULT,
    SYSTEM_CALL = 11,
    DEBUG_MONITOR,
    PEND_SV = 14
};
enum { MOST_VECTORS = 512 };

static bool is_reserved(uint32_t number)
{
    return (number > USAGE_FAULT && number < SYSTEM_CALL) || number == DEBUG_MONITOR + 1;
}

static bool is_handler(const squeeze_t *squeeze, uint32_t value)
{
    const uint32_t routine = squeeze_routine_at(squeeze, value & ~1U);
    return (value & 1) && routine != NO_ROUTINE &&
           (routine >= squeeze->program->functions.count ||
            squeeze_has(squeeze, value & ~1U, MARK_START));
}

/* The runtime raises a HardFault, or a fault that escalates to one if it has no handler. */
static vector_kind_t kind_of(const squeeze_t *squeeze, uint32_t number, uint32_t value,
                             bool may_be_written)
{
    const bool has_faults = thumb_is_wide(squeeze->survey);
    if (number == RESET)
        return VECTOR_RESET;
    if (number == HARD_FAULT || number == SYSTEM_CALL)
        return value || may_be_written ? VECTOR_TRAP : VECTOR_PLAIN;
    if ((number == MEMORY_FAULT || number == USAGE_FAULT) && has_faults && value)
        return VECTOR_TRAP;
    return number >= PEND_SV ? VECTOR_INTERRUPT : VECTOR_PLAIN;
}

/* A firmware that makes system calls, and has only its default handler for them, must be going to
 * install another. */
static bool knows_system_handler(const squeeze_t *squeeze)
{
    const vector_t *own = NULL;
    bool makes_calls = false;
    for (size_t i = 0; i < squeeze->vectors.count; i++)
        if (squeeze->vectors.items[i].address == squeeze->survey->vectors + 4 * SYSTEM_CALL)
            own = &squeeze->vectors.items[i];
    for (size_t i = 0; i < squeeze->routines.count; i++)
        makes_calls |= squeeze->routines.items[i].traits & TRAIT_CALLS_SYSTEM;
    if (!own || own->kind != VECTOR_TRAP)
        return false;
    for (size_t i = 0; makes_calls && i < squeeze->vectors.count; i++)
        if (&squeeze->vectors.items[i] != own && squeeze->vectors.items[i].value == own->value)
            return false;
    return true;
}

void thumb_list_vectors(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    const loaded_t *section = squeeze_section_at(squeeze, survey->vectors);
    const size_t objects = COUNT_UP_TO(squeeze->objects, address, survey->vectors);
    const range_t *object = objects ? &squeeze->objects.items[objects - 1] : NULL;
    const uint32_t array_bytes =
        object && object->address == survey->vectors && object->size_bytes > 4 ? object->size_bytes
                                                                               : UINT32_MAX;
    uint32_t number = RESET;
    for (; number < MOST_VECTORS; number++) {
        const uint32_t at = survey->vectors + 4 * number;
        const uint32_t value = (uint32_t)program_read(squeeze->program, at, 4);
        if (at + 4 > section->address + section->size_bytes || squeeze_has(squeeze, at, MARK_CODE))
            break;
        if (value != 0 && !is_handler(squeeze, value)) {
            if (is_reserved(number) || (array_bytes != UINT32_MAX && 4 * number < array_bytes))
                continue;
            break;
        }
        PUSH(squeeze->vectors, (vector_t){.address = at,
                                          .value = value,
                                          .kind = (uint8_t)kind_of(squeeze, number, value,
                                                                   4 * number < array_bytes)});
    }
    survey->vector_count = number;
    squeeze->reset = squeeze_routine_at(
        squeeze, (uint32_t)program_read(squeeze->program, survey->vectors + 4 * RESET, 4) & ~1U);
    squeeze->facts |= knows_system_handler(squeeze) ? 0U : SQUEEZE_TRAPS_BY_FAULT;
}

void thumb_add_vector(squeeze_t *squeeze, uint32_t number, uint32_t value)
{
    if (number <= RESET || !is_handler(squeeze, value) ||
        squeeze_routine_at(squeeze, value & ~1U) == squeeze->reset)
        return;
    const vector_kind_t kind =
        number == THUMB_ANY_VECTOR ? VECTOR_UNKNOWN : kind_of(squeeze, number, value, false);
    PUSH(squeeze->vectors, (vector_t){VECTOR_NO_WORD, value, (uint8_t)kind, 0});
}
