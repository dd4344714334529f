/* What the profiles' witness says of VTOR and of handlers, where the whole text is paged. */
#include "common/warn.h"
#include "partitioner/firmware/witness.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/passes.h"

static void add_access(survey_t *survey, const sighting_t *seen)
{
    const program_t *program = survey->program;
    const uint32_t at = seen->address - (uint32_t)program->base;
    const bool stores = seen->kind == SEEN_VECTOR_BASE_STORE;
    thumb_access_t access;
    if (survey_has(survey, at, MARK_VTOR))
        return;
    const thumb_instruction_t in =
        survey_has(survey, at, MARK_START) ? thumb_decode(program, at) : (thumb_instruction_t){0};
    if (in.size_bytes > 0 && thumb_word_access(&in, &access) && access.reg != THUMB_SP &&
        access.base != THUMB_SP) {
        survey->marks[at] |= MARK_VTOR;
        *(stores ? &survey->stores_vtor : &survey->loads_vtor) = true;
    } else if (stores && (in.size_bytes > 0 || survey_is_in_function(survey, at))) {
        PUSH(survey->odd_vtor_stores, at);
    }
}

/* The recorder takes a table of functions just after the vectors for more of them. */
static bool is_in_used_table(const survey_t *survey, uint32_t pointer)
{
    const uint32_t after = survey->vectors + 4 * survey->vector_count;
    const symbol_t *table = survey_object_at(survey, after);
    bool is_used = false;
    for (size_t i = 0; table && i < survey->constants.count; i++)
        is_used |= survey->constants.items[i].value == after;
    for (uint32_t at = 0; is_used && at < table->size_bytes; at += 4)
        if (program_read(survey->program, after + at, 4) == pointer)
            return true;
    return false;
}

static void check_handler(const survey_t *survey, const sighting_t *seen)
{
    const program_t *program = survey->program;
    if (!survey_has(survey, seen->address - (uint32_t)program->base, MARK_FUNCTION) ||
        is_in_used_table(survey, seen->address + 1))
        return;
    for (uint32_t i = 1; i < survey->vector_count; i++)
        if (program_read(program, survey->vectors + 4 * i, 4) == seen->address + 1)
            return;
    warn_that(
        "%s: a run entered '%s' as a handler, but not through the table at 0x%x or by a store "
        "to VTOR, so it would bypass the runtime; plan with --flash",
        program->binary->path, witness_name_at(program, seen->address), survey->vectors);
}

void thumb_add_seen_accesses(survey_t *survey)
{
    const sightings_t *sightings = &survey->program->sightings;
    for (size_t i = 0; i < sightings->count; i++)
        if (sightings->items[i].kind >= SEEN_VECTOR_BASE_STORE)
            add_access(survey, &sightings->items[i]);
    for (size_t i = 0;
         i < sightings->count && !survey->stores_vtor && survey->odd_vtor_stores.count == 0; i++)
        if (sightings->items[i].kind == SEEN_HANDLER_ENTRY)
            check_handler(survey, &sightings->items[i]);
}
