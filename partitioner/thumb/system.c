/* Accesses to the two registers of the system control space that matter to paging: VTOR, and the
 * one that cleans and invalidates a Cortex-M7's data cache.
 *
 * Each address of that space which a function puts in a register is followed, into its callees and
 * back to its callers. If it is lost on the way, or comes from a variable, any access of the
 * function whose offset fits is suspect. What replaces an access compares the real address. */
#include "common/warn.h"
#include "formats/base/le.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/follow.h"

#define DCCISW 0xe000ef74U
#define SYSTEM_CONTROL_BLOCK 0xe000ed00U

enum { LARGEST_OFFSET = 0xfff, MOST_CALLS_DEEP = 4 };

static void note_access(survey_t *survey, uint32_t at, const thumb_access_t *access, uint32_t base)
{
    if (access->reg == THUMB_SP || access->base == THUMB_SP)
        return;
    if (base + access->offset == THUMB_VTOR) {
        survey->marks[at] |= MARK_VTOR;
        *(access->stores ? &survey->stores_vtor : &survey->loads_vtor) = true;
    } else if (base + access->offset == DCCISW && access->stores) {
        PUSH(survey->cache_cleaners, program_function_at(survey->program, at));
    }
}

static void visit(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    thumb_access_t access;
    thumb_transfer_t transfer;
    if (thumb_word_access(in, &access)) {
        if (access.base == held.reg)
            note_access(follower->survey, held.at, &access, held.value);
    } else if (held.value == THUMB_VTOR && held.depth == 0 && thumb_transfer(in, &transfer) &&
               transfer.stores && transfer.base == held.reg && in->size_bytes == 2 &&
               (in->first & 0xf800) == 0xc000) {
        PUSH(follower->survey->odd_vtor_stores, held.at);
    }
}

static void suspect_all(survey_t *survey, uint32_t function, uint32_t base)
{
    const program_t *program = survey->program;
    const uint32_t end = program_function_end(program, function);
    for (uint32_t at = program->functions.items[function].address; at < end; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        thumb_access_t access;
        if (thumb_word_access(&in, &access))
            note_access(survey, at, &access, base);
    }
}

/* The context is the address that the variable holds. */
static void visit_reader(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    const follower_t loaded = {.survey = follower->survey, .visit = visit, .most_depth = 2};
    const uint32_t value = *(const uint32_t *)follower->context;
    thumb_access_t access;
    thumb_transfer_t transfer;
    if (!thumb_transfer(in, &transfer) || transfer.stores || transfer.base != held.reg)
        return;
    const bool is_plain = thumb_word_access(in, &access);
    if (is_plain && value != THUMB_VTOR &&
        program_read(follower->survey->program, held.value + access.offset, 4) != value)
        return;
    for (uint32_t reg = 0; reg < THUMB_SP; reg++)
        if (thumb_overwrites(in, reg))
            thumb_follow_register(&loaded,
                                  (held_t){held.at + in->size_bytes, value, (uint8_t)reg, 0});
}

/* A driver's descriptor, or a table of registers and their first values. A function may reach it
 * from the address of a variable before it. */
static void follow_variable(survey_t *survey, const section_t *section, uint32_t address)
{
    const symbol_t *object = survey_object_at(survey, address);
    uint32_t value = le_get32(section->bytes + (address - section->address));
    const follower_t follower = {.survey = survey,
                                 .context = &value,
                                 .visit = visit_reader,
                                 .most_depth = MOST_CALLS_DEEP,
                                 .follows_indexes = true};
    for (size_t i = 0; object && i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        if (constant->value - object->address < object->size_bytes ||
            (value != THUMB_VTOR && constant->value >= section->address &&
             address - constant->value <= LARGEST_OFFSET))
            thumb_follow_constant(&follower, constant);
    }
    if (value == THUMB_VTOR && !survey->loads_vtor && !survey->stores_vtor)
        PUSH(survey->odd_vtor_stores, address - (uint32_t)survey->program->base);
}

static void follow_variables(survey_t *survey)
{
    const program_t *program = survey->program;
    for (size_t i = 0; i < program->binary->sections.count; i++) {
        const section_t *section = &program->binary->sections.items[i];
        for (uint64_t at = -section->address % 4; at + 4 <= section->size_bytes; at += 4) {
            const uint32_t value = le_get32(section->bytes + at);
            const uint32_t address = (uint32_t)(section->address + at);
            if ((value == THUMB_VTOR || value == SYSTEM_CONTROL_BLOCK) &&
                survey_object_at(survey, address))
                follow_variable(survey, section, address);
        }
    }
}

void thumb_find_system_accesses(survey_t *survey)
{
    const follower_t follower = {
        .survey = survey, .visit = visit, .most_depth = MOST_CALLS_DEEP, .follows_returns = true};
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        if (THUMB_VTOR + LARGEST_OFFSET - constant->value <= 2 * LARGEST_OFFSET &&
            thumb_follow_constant(&follower, constant))
            suspect_all(survey, constant->function, constant->value);
    }
    follow_variables(survey);
}

void thumb_warn_of_system_accesses(const survey_t *survey)
{
    for (size_t i = 0; i < survey->odd_vtor_stores.count; i++)
        warn_that("%s: '%s' at 0x%x may set VTOR in a way that cannot be followed, and handlers "
                  "would then bypass the runtime; store to it with a plain assignment, or plan "
                  "with --flash",
                  survey->program->binary->path,
                  survey_name_at(survey, survey->odd_vtor_stores.items[i]),
                  program_absolute(survey->program, survey->odd_vtor_stores.items[i]));
}
