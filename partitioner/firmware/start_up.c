/* A store's driver cannot work before its variables are set up, so nothing may miss until then.
 *
 * Whatever copies .data holds the address of its image, and whatever clears .bss holds both of its
 * ends, as constants or in a table. Calls are walked from the reset handler in the order of the
 * code until both have been seen. The work itself may be left to a helper that is called just
 * after. */
#include <string.h>

#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"

enum {
    SEES_DATA = 1,
    SEES_BSS_START = 2,
    SEES_BSS_END = 4,
    SEES_BSS = SEES_BSS_START | SEES_BSS_END
};
enum { MOST_DEPTH = 5, MOST_TABLE_BYTES = 64, MOST_PADDING_BYTES = 8, MOST_HELPER_BYTES = 128 };

static const char REASON[] = "start-up, before fragrt_read can work";

typedef struct {
    survey_t *survey;
    uint32_t data_image; /* 0 if .data is not copied */
    uint32_t bss_start, bss_bytes;
} walker_t;

static void find_sections(walker_t *walker)
{
    const binary_t *binary = walker->survey->program->binary;
    uint64_t most_bytes = 0;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const uint64_t size_bytes =
            strcmp(section->name, ".data") ? section->size_bytes : UINT64_MAX;
        if (binary_load_address(binary, section) != section->address && size_bytes > most_bytes) {
            most_bytes = size_bytes;
            walker->data_image = binary_load_address(binary, section);
        }
    }
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        const char *name = gelf_getshdr(scn, &header)
                               ? elf_strptr(binary->elf, binary->names_index, header.sh_name)
                               : NULL;
        if (name && strcmp(name + (*name == '.'), "bss") == 0) {
            walker->bss_start = (uint32_t)header.sh_addr;
            walker->bss_bytes = (uint32_t)header.sh_size;
        }
    }
}

static bool is_near(uint32_t value, uint32_t address)
{
    return value + MOST_PADDING_BYTES - address <= 2 * MOST_PADDING_BYTES;
}

/* The end of .bss may be given by its size. */
static uint32_t sights_of(const walker_t *walker, uint32_t value)
{
    const bool has_bss = walker->bss_bytes > 0;
    return (walker->data_image && value - walker->data_image + 4 <= 4 ? SEES_DATA : 0U) |
           (has_bss && is_near(value, walker->bss_start) ? SEES_BSS_START : 0U) |
           (has_bss && (is_near(value, walker->bss_start + walker->bss_bytes) ||
                        value == walker->bss_bytes || value == walker->bss_bytes / 4)
                ? SEES_BSS_END
                : 0U);
}

static uint32_t sights_in_table(const walker_t *walker, uint32_t address)
{
    const survey_t *survey = walker->survey;
    uint32_t sights = 0;
    for (uint32_t at = address; address % 4 == 0 && at - address < MOST_TABLE_BYTES; at += 4) {
        const uint8_t *word = binary_bytes_at(survey->program->binary, at, 4);
        if (!word ||
            survey_has(survey, at - (uint32_t)survey->program->base, MARK_CODE | MARK_LITERAL))
            break;
        sights |= sights_of(walker, le_get32(word));
    }
    return sights;
}

/* Of the constants that a function takes before the address `end`. */
static uint32_t own_sights(const walker_t *walker, uint32_t function, uint32_t end)
{
    const survey_t *survey = walker->survey;
    uint32_t sights = 0;
    for (size_t i = survey_first_constant(survey, function); i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        if (constant->function != function || constant->user >= end)
            break;
        sights |= sights_of(walker, constant->value) | sights_in_table(walker, constant->value);
    }
    return (sights & SEES_BSS) == SEES_BSS ? sights : sights & SEES_DATA;
}

static void add_call(const survey_t *survey, uint32_t function, u32s_t *calls, uint32_t at,
                     uint32_t target)
{
    if (survey_has(survey, target, MARK_START) &&
        program_function_at(survey->program, target) != function) {
        PUSH(*calls, at);
        PUSH(*calls, program_function_at(survey->program, target));
    }
}

/* Pairs of a place and the function that is called there, or whose address is taken to call it. */
static u32s_t list_calls(const survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    const uint32_t end = program_function_end(program, function);
    size_t constant = survey_first_constant(survey, function);
    u32s_t calls = {0};
    bool runs_on = false;
    for (uint32_t at = program->functions.items[function].address; at < end; at += 2) {
        runs_on &= !survey_has(survey, at, MARK_DATA);
        if (!survey_has(survey, at, MARK_START) || survey_has(survey, at, MARK_UNSURE))
            continue;
        const step_t in = survey->isa->step(program, at);
        runs_on = in.is_no_op ? runs_on : in.runs_on;
        if (in.has_target)
            add_call(survey, function, &calls, at, in.target);
        for (; constant < survey->constants.count && survey->constants.items[constant].user <= at;
             constant++) {
            const uint32_t target = survey->constants.items[constant].value -
                                    survey->isa->code_bit - (uint32_t)program->base;
            if (survey_has(survey, target, MARK_FUNCTION))
                add_call(survey, function, &calls, at, target);
        }
    }
    if (runs_on)
        add_call(survey, function, &calls, end, end);
    return calls;
}

/* For each function, what it sees by itself or through at most MOST_DEPTH calls. */
static uint8_t *spread_sights(const walker_t *walker, const u32s_t *calls)
{
    const size_t count = walker->survey->program->functions.count;
    uint8_t *sights = NEW(uint8_t, count);
    for (uint32_t i = 0; i < count; i++)
        sights[i] = (uint8_t)own_sights(walker, i, UINT32_MAX);
    for (int depth = 0; depth < MOST_DEPTH; depth++) {
        uint8_t *before = COPY(sights, count);
        for (size_t i = 0; i < count; i++)
            for (size_t k = 1; k < calls[i].count; k += 2)
                sights[i] |= before[calls[i].items[k]];
        free(before);
    }
    return sights;
}

static bool is_library_helper(const survey_t *survey, uint32_t function)
{
    static const char *const names[] = {"memcpy", "memset", "memclr", "memmove", "SystemInit"};
    const char *name = survey_name_at(survey, survey->program->functions.items[function].address);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strstr(name, names[i]))
            return true;
    return false;
}

static bool is_small_loop_of_stores(const survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    const uint32_t start = program->functions.items[function].address;
    const uint32_t end = program_function_end(program, function);
    bool stores = false;
    bool loops = false;
    for (uint32_t at = start; end - start <= MOST_HELPER_BYTES && at < end; at += 2) {
        const step_t in =
            survey_has(survey, at, MARK_START) ? survey->isa->step(program, at) : (step_t){0};
        stores |= in.stores;
        loops |= in.has_target && in.target >= start && in.target < at;
    }
    return stores && loops;
}

/* Keeps the callees that run too early. Returns the one that goes on with the work, or `function`.
 */
static uint32_t walk(const walker_t *walker, uint32_t function, const u32s_t *calls,
                     const uint8_t *sights, uint32_t *needed)
{
    survey_t *survey = walker->survey;
    const uint32_t own = own_sights(walker, function, UINT32_MAX);
    bool may_help = own != 0;
    for (size_t i = 0; i < calls[function].count; i += 2) {
        const uint32_t callee = calls[function].items[i + 1];
        *needed &= ~own_sights(walker, function, calls[function].items[i]);
        if (*needed && !(*needed & own) && (sights[callee] & *needed) == *needed)
            return callee;
        may_help &=
            *needed || is_library_helper(survey, callee) || is_small_loop_of_stores(survey, callee);
        if (!*needed && !may_help && !is_library_helper(survey, callee))
            continue;
        survey_keep_callees(survey, survey->program->functions.items[callee].address, REASON);
        *needed &= own | ~(uint32_t)sights[callee];
    }
    return function;
}

void survey_keep_start_up(survey_t *survey, uint32_t reset)
{
    const program_t *program = survey->program;
    if (!survey_has(survey, reset, MARK_START))
        return;
    walker_t walker = {.survey = survey};
    find_sections(&walker);
    u32s_t *calls = NEW(u32s_t, program->functions.count);
    for (uint32_t i = 0; i < program->functions.count; i++)
        calls[i] = list_calls(survey, i);
    uint8_t *sights = spread_sights(&walker, calls);
    uint32_t chain[MOST_DEPTH + 2] = {program_function_at(program, reset)};
    uint32_t needed = sights[chain[0]];
    size_t depth = 0;
    for (; depth <= MOST_DEPTH; depth++)
        if ((chain[depth + 1] = walk(&walker, chain[depth], calls, sights, &needed)) ==
            chain[depth])
            break;
    for (; depth > 0; depth--)
        survey_keep_alone(survey, chain[depth], REASON);
    for (size_t i = 0; i < program->functions.count; i++)
        free(calls[i].items);
    free(calls);
    free(sights);
}
