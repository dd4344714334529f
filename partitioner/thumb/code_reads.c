/* Code that reads instructions, which will be gone: to copy a function, to add up flash, or to find
 * the call before a return address. A function that is read through its own address also stays
 * there. That is often enough, but how far the reading goes is not known, so each gets a warning.
 */
#include <string.h>

#include "partitioner/firmware/code_reads.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/follow.h"

enum { MOST_CALLS_DEEP = 3 };

/* Stands for any return address. */
enum { SOME_RETURN = 0x1001 };

#define NO_READER UINT32_MAX

typedef struct {
    bool is_pointer; /* the value began with the Thumb bit */
    uint32_t reader;
    bool is_compared; /* in a loop */
} search_t;

/* A compiler also branches back from code that it has moved out of line. */
static bool is_in_loop(const survey_t *survey, uint32_t address)
{
    const program_t *program = survey->program;
    const uint32_t function = program_function_at(program, address);
    const uint32_t start = program->functions.items[function].address;
    const uint32_t size_bytes = program_function_end(program, function) - start;
    bool *is_reached = NEW(bool, size_bytes);
    u32s_t pending = {0};
    for (PUSH(pending, address); pending.count > 0;) {
        const uint32_t at = pending.items[--pending.count];
        const step_t in = survey->isa->step(program, at);
        const uint32_t ways[] = {in.runs_on || in.is_call ? at + in.size_bytes : UINT32_MAX,
                                 in.has_target && !in.is_call ? in.target : UINT32_MAX};
        for (size_t i = 0; i < COUNT_OF(ways); i++) {
            if (ways[i] - start >= size_bytes || is_reached[ways[i] - start] ||
                !survey_has(survey, ways[i], MARK_START))
                continue;
            is_reached[ways[i] - start] = true;
            PUSH(pending, ways[i]);
        }
    }
    const bool loops = is_reached[address - start];
    free(is_reached);
    free(pending.items);
    return loops;
}

static void visit(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    search_t *search = follower->context;
    const uint32_t code = in->first;
    thumb_transfer_t transfer;
    const bool compares =
        ((code & 0xffc0) == 0x4280 && ((code & 7) == held.reg || (code >> 3 & 7) == held.reg)) ||
        ((code & 0xff00) == 0x4500 &&
         (thumb_high_destination(in->first) == held.reg || (code >> 3 & 15) == held.reg));
    search->is_compared |= compares && is_in_loop(follower->survey, held.at);
    if (!thumb_transfer(in, &transfer) || transfer.stores || transfer.base != held.reg)
        return;
    const bool has_odd_offset =
        (code & 0xfe10) == 0xf810 && !transfer.has_index && (in->second & 1) && (code & 0x60);
    if (search->is_pointer ? held.value % 2 == 0 || has_odd_offset
                           : !transfer.has_index || held.depth > 0)
        search->reader = MIN(search->reader, held.at);
}

/* The addresses of the link script's labels in the text and at its end. An empty section of data
 * has its labels there too. */
typedef struct {
    u32s_t of_code, of_data, of_variables;
    u32s_t of_ends; /* of the image */
} labels_t;

static labels_t find_labels(const survey_t *survey)
{
    const program_t *program = survey->program;
    labels_t labels = {.of_ends = code_reads_list_ends(program, survey->vectors)};
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        if (symbol->defined && symbol->type == STT_NOTYPE && symbol->binding != STB_LOCAL &&
            symbol->address - program->base <= program->text_bytes) {
            u32s_t *list =
                code_reads_speaks_of_code(symbol->name) ? &labels.of_code : &labels.of_data;
            PUSH(*list, (uint32_t)symbol->address);
        } else if (symbol->type == STT_NOTYPE && strcasestr(symbol->name, "data")) {
            PUSH(labels.of_variables, (uint32_t)symbol->address);
        }
    }
    return labels;
}

static bool lists(const u32s_t *list, uint32_t value)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == value)
            return true;
    return false;
}

static bool sets_up_variables(const survey_t *survey, const labels_t *labels, uint32_t function)
{
    for (size_t i = survey_first_constant(survey, function);
         i < survey->constants.count && survey->constants.items[i].function == function; i++)
        if (lists(&labels->of_variables, survey->constants.items[i].value))
            return true;
    return false;
}

/* As the loop over a table of constructors does. */
static bool calls_through_pointer(const survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    for (uint32_t at = program->functions.items[function].address;
         at < program_function_end(program, function); at += 2)
        if (survey_has(survey, at, MARK_START) && survey->isa->step(program, at).leaves_indirectly)
            return true;
    return false;
}

static bool has_loop(const survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    const uint32_t start = program->functions.items[function].address;
    for (uint32_t at = start; at < program_function_end(program, function); at += 2) {
        const step_t in =
            survey_has(survey, at, MARK_START) ? survey->isa->step(program, at) : (step_t){0};
        if (in.has_target && in.target >= start && in.target < at)
            return true;
    }
    return false;
}

static void keep_function(survey_t *survey, uint32_t address)
{
    const program_t *program = survey->program;
    const uint32_t end = program_function_end(program, program_function_at(program, address));
    for (; address < end && survey_has(survey, address, MARK_CODE | MARK_DATA); address++)
        survey->marks[address] |= MARK_READ;
}

static void check_constant(survey_t *survey, const labels_t *labels, const constant_t *constant)
{
    const program_t *program = survey->program;
    const uint32_t address = (constant->value & ~1U) - (uint32_t)program->base;
    search_t search = {.is_pointer = constant->value & 1, .reader = NO_READER};
    const bool is_function =
        survey_has(survey, address, MARK_FUNCTION) && survey_has(survey, address, MARK_START);
    if (address > program->text_bytes || constant->value == 0 ||
        (lists(&labels->of_data, constant->value) && !lists(&labels->of_code, constant->value)))
        return;
    if ((address == program->text_bytes ||
         constant->value == binary_text_section(program->binary)->address) &&
        (sets_up_variables(survey, labels, constant->function) ||
         (lists(&labels->of_data, constant->value) &&
          calls_through_pointer(survey, constant->function))))
        return;
    const bool is_label = lists(&labels->of_code, constant->value);
    const bool is_end = is_label && address == program->text_bytes;
    if (!is_function && !is_end && !(is_label && survey_has(survey, address, MARK_START)))
        return;
    const follower_t follower = {.survey = survey,
                                 .context = &search,
                                 .visit = visit,
                                 .most_depth = MOST_CALLS_DEEP,
                                 .is_sure = true,
                                 .follows_indexes = search.is_pointer || is_label};
    thumb_follow_constant(&follower, constant);
    if (is_end ? search.is_compared && search.reader == NO_READER : search.reader != NO_READER)
        code_reads_warn(survey, constant->user, is_end ? "the text up to its end" : "the code of ",
                        is_end ? "" : survey_name_at(survey, address));
    if (is_function && search.reader != NO_READER)
        keep_function(survey, address);
}

/* The first instruction that is sure to load through the constant, or NO_READER. */
static uint32_t find_reader(survey_t *survey, const constant_t *constant, bool follows_indexes)
{
    search_t search = {.reader = NO_READER};
    thumb_follow_constant(&(follower_t){.survey = survey,
                                        .context = &search,
                                        .visit = visit,
                                        .most_depth = MOST_CALLS_DEEP,
                                        .is_sure = true,
                                        .follows_indexes = follows_indexes},
                          constant);
    return search.reader;
}

/* The first object after the code may share its address with the end of that. */
static bool reads_object(survey_t *survey, uint32_t function, uint32_t address)
{
    for (size_t i = survey_first_constant(survey, function);
         i < survey->constants.count && survey->constants.items[i].function == function; i++)
        if (survey->constants.items[i].value == address && survey_object_at(survey, address) &&
            find_reader(survey, &survey->constants.items[i], true) != NO_READER)
            return true;
    return false;
}

static bool knows_end_of_image(survey_t *survey, const labels_t *labels, uint32_t function)
{
    for (size_t i = survey_first_constant(survey, function);
         i < survey->constants.count && survey->constants.items[i].function == function; i++)
        if (survey->constants.items[i].value != 0 &&
            lists(&labels->of_ends, survey->constants.items[i].value) &&
            !reads_object(survey, function, survey->constants.items[i].value))
            return true;
    return false;
}

/* A checksum of the image starts at its vectors. So does a copy of those, which has no need of the
 * image's end. One that a run has shown has its warning from that. */
static void check_start_of_image(survey_t *survey, const constant_t *constant)
{
    const uint32_t reader = find_reader(survey, constant, false);
    if (reader != NO_READER && has_loop(survey, program_function_at(survey->program, reader)) &&
        !strstr(survey_name_at(survey, reader), "memcpy"))
        code_reads_warn(survey, constant->user, "the whole image", "");
}

/* That address is often a bare number, which the survey's constants may leave out. */
static void check_starts_of_image(survey_t *survey, uint32_t function)
{
    const program_t *program = survey->program;
    uint32_t registers[THUMB_PC + 1] = {0};
    thumb_built_t built = {0};
    for (uint32_t at = program->functions.items[function].address;
         at < program_function_end(program, function); at += 2) {
        if (!survey_has(survey, at, MARK_START) || survey_has(survey, at, MARK_UNSURE))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        const uint32_t reg = thumb_build(&in, &built);
        uint32_t value = reg == THUMB_PC ? UINT32_MAX : built.values[reg];
        if (!thumb_move_immediate(&in, registers, &value) && in.kind == THUMB_LITERAL)
            value = (uint32_t)program_read(program, program_absolute(program, in.target), 4);
        if (value == survey->vectors)
            check_start_of_image(survey, &(constant_t){function, at, value});
    }
}

/* Such a callee reads its arguments, which stay where they are. */
static bool is_called_with_data(const survey_t *survey, uint32_t callee)
{
    for (uint32_t at = 0; at < survey->program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(survey->program, at);
        if (in.kind == THUMB_CALL && in.target == callee)
            return survey_has(survey, at + in.size_bytes, MARK_DATA | MARK_UNSURE);
    }
    return false;
}

static void check_return_address(survey_t *survey, uint32_t start)
{
    search_t search = {.is_pointer = true, .reader = NO_READER};
    const follower_t follower = {
        .survey = survey, .context = &search, .visit = visit, .most_depth = 2, .is_sure = true};
    thumb_follow_register(&follower, (held_t){start, SOME_RETURN, THUMB_LR, 0});
    if (search.reader != NO_READER && !thumb_is_switch_helper(survey, start) &&
        !is_called_with_data(survey, start))
        code_reads_warn(survey, search.reader, "the code at a return address", "");
}

void thumb_find_code_reads(survey_t *survey)
{
    const program_t *program = survey->program;
    const labels_t labels = find_labels(survey);
    for (size_t i = 0; i < survey->constants.count; i++)
        if (!survey_has(survey, survey->constants.items[i].user, MARK_UNSURE))
            check_constant(survey, &labels, &survey->constants.items[i]);
    const bool is_known = code_reads_saw_checksum(program);
    for (uint32_t i = 0; !is_known && i < program->functions.count; i++) {
        if (!knows_end_of_image(survey, &labels, i) || sets_up_variables(survey, &labels, i) ||
            calls_through_pointer(survey, i))
            continue;
        const u32s_t functions = code_reads_with_helpers(survey, i);
        for (size_t k = 0; k < functions.count; k++)
            check_starts_of_image(survey, functions.items[k]);
        free(functions.items);
    }
    for (size_t i = 0; i < program->functions.count; i++)
        check_return_address(survey, program->functions.items[i].address);
    free(labels.of_code.items);
    free(labels.of_data.items);
    free(labels.of_variables.items);
    free(labels.of_ends.items);
}
