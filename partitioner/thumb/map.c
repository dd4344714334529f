/* Which bytes of the text are code and which data, and which data must stay at its address.
 *
 * The assembler's mapping symbols say where each begins. Merged strings have none, so what follows
 * the end of a function without a new symbol is taken as both. Literals go into the units that use
 * them and switch tables move; any other data keeps its place. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "partitioner/thumb/survey.h"

enum { MAX_PADDING_BYTES = 64, SYSTEM_VECTORS = 16, MAX_VECTORS = 512 };

const symbol_t *thumb_symbol_named(const binary_t *binary, const char *name)
{
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (binary->symbols.items[i].defined && strcmp(binary->symbols.items[i].name, name) == 0)
            return &binary->symbols.items[i];
    return NULL;
}

uint64_t thumb_read(const program_t *program, uint32_t absolute, uint32_t size_bytes)
{
    const uint8_t *bytes = binary_bytes_at(program->binary, absolute, size_bytes);
    return bytes ? le_get(bytes, size_bytes) : 0;
}

uint32_t thumb_load_address(const binary_t *binary, const section_t *section)
{
    const uint64_t offset = (uint64_t)(section->bytes - binary->file.items);
    for (size_t i = 0; i < binary->segments.count; i++) {
        const GElf_Phdr *segment = &binary->segments.items[i];
        if (segment->p_type == PT_LOAD && offset - segment->p_offset < segment->p_filesz)
            return (uint32_t)(segment->p_paddr + offset - segment->p_offset);
    }
    return (uint32_t)section->address;
}

static bool is_mapping(const symbol_t *symbol)
{
    const char *name = symbol->name;
    return name[0] == '$' && name[1] && (name[2] == '\0' || name[2] == '.');
}

/* Marks where a state begins, and how far sized symbols reach. Mapping symbols lose their names,
 * which must not become those of functions. */
static void mark_symbols(thumb_survey_t *survey, uint32_t *code_ends, uint32_t *object_ends)
{
    program_t *program = survey->program;
    bool has_mapping = false;
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        symbol_t *symbol = &program->binary->symbols.items[i];
        const uint64_t at = symbol->address - program->base;
        if (!symbol->defined || at >= program->text_bytes || symbol->type == STT_TLS)
            continue;
        const uint32_t end = (uint32_t)MIN(at + symbol->size_bytes, program->text_bytes);
        if (is_mapping(symbol)) {
            has_mapping = true;
            survey->marks[at] |= MARK_RUN | (symbol->name[1] == 't' ? MARK_CODE : MARK_DATA);
            symbol->name = "";
        } else if (symbol->type == STT_FUNC) {
            survey->marks[at] |= MARK_FUNCTION;
            code_ends[at] = MAX(code_ends[at], end);
        } else if (symbol->type != STT_SECTION) {
            const bool is_label = symbol->type == STT_NOTYPE && symbol->binding == STB_LOCAL &&
                                  program->image_version > 1;
            survey->marks[at] |= is_label ? MARK_LABEL : MARK_NAMED;
            object_ends[at] =
                symbol->type == STT_OBJECT ? MAX(object_ends[at], end) : object_ends[at];
        }
    }
    if (!has_mapping)
        fail("%s: has no mapping symbols to tell its code from its data; give the firmware as it "
             "was before strip",
             program->binary->path);
}

static void mark_section(thumb_survey_t *survey, const section_t *section,
                         const uint32_t *code_ends, const uint32_t *object_ends)
{
    const uint32_t start = (uint32_t)(section->address - survey->program->base);
    uint16_t state = MARK_DATA;
    uint32_t code_end = 0; /* 0 if no function says */
    uint32_t object_end = 0;
    for (uint32_t at = start; at < start + section->size_bytes; at++) {
        uint16_t *marks = &survey->marks[at];
        if (*marks & (MARK_RUN | MARK_FUNCTION)) {
            state = *marks & MARK_CODE || !(*marks & MARK_DATA) ? MARK_CODE : MARK_DATA;
            code_end = code_end > at ? code_end : 0;
        }
        if (code_ends[at] > at)
            code_end = MAX(code_end, code_ends[at]);
        if (object_ends[at] > at && !(*marks & MARK_CODE))
            object_end = MAX(object_end, object_ends[at]);
        *marks &= (uint16_t) ~(MARK_CODE | MARK_DATA);
        if (at < object_end || state == MARK_DATA)
            *marks |= MARK_DATA;
        else
            *marks |= code_end && at >= code_end ? MARK_CODE | MARK_UNSURE : MARK_CODE;
    }
}

static void mark_instructions(thumb_survey_t *survey)
{
    program_t *program = survey->program;
    uint32_t conditional = 0;
    for (uint32_t at = 0; at + 1 < program->text_bytes;) {
        const thumb_instruction_t in = thumb_decode(program, at);
        const bool is_cut =
            in.size_bytes == 4 && thumb_has(survey, at + 2, MARK_RUN | MARK_FUNCTION);
        if (!thumb_has(survey, at, MARK_CODE) || is_cut ||
            !thumb_has(survey, at + in.size_bytes - 1U, MARK_CODE)) {
            at += 2;
            conditional = 0;
            continue;
        }
        conditional = thumb_has(survey, at, MARK_FUNCTION) ? 0 : conditional;
        survey->marks[at] |= conditional ? MARK_START | MARK_IN_IT : MARK_START;
        conditional = conditional           ? conditional - 1
                      : in.kind == THUMB_IT ? thumb_it_count(in.first)
                                            : 0;
        at += in.size_bytes;
    }
}

void thumb_map_text(thumb_survey_t *survey)
{
    program_t *program = survey->program;
    const binary_t *binary = program->binary;
    uint32_t *code_ends = NEW(uint32_t, program->text_bytes);
    uint32_t *object_ends = NEW(uint32_t, program->text_bytes);
    mark_symbols(survey, code_ends, object_ends);
    for (size_t i = 0; i < binary->sections.count; i++)
        if (binary->sections.items[i].executable)
            mark_section(survey, &binary->sections.items[i], code_ends, object_ends);
    mark_instructions(survey);
    for (uint32_t at = 0; at < program->text_bytes; at++)
        if (at == 0 || (survey->marks[at] & MARK_FUNCTION))
            PUSH(program->functions, (function_t){at, ""});
    free(code_ends);
    free(object_ends);
}

static bool is_handler(const thumb_survey_t *survey, uint32_t value)
{
    return (value & 1) &&
           thumb_has(survey, value - 1 - (uint32_t)survey->program->base, MARK_START);
}

static bool starts_with_vectors(const thumb_survey_t *survey, const section_t *section)
{
    return section->size_bytes >= 8 && le_get32(section->bytes) % 4 == 0 &&
           is_handler(survey, le_get32(section->bytes + 4));
}

/* A symbol gives the table's size. Without one it goes on while its words are handlers or zero. */
static uint32_t count_vectors(const thumb_survey_t *survey, const section_t *section)
{
    const binary_t *binary = survey->program->binary;
    const uint32_t limit = (uint32_t)MIN(section->size_bytes / 4, MAX_VECTORS);
    uint32_t count = 2;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->address == section->address && symbol->type == STT_OBJECT)
            count = MAX(count, (uint32_t)MIN(symbol->size_bytes / 4, limit));
    }
    if (count >= SYSTEM_VECTORS)
        return count;
    for (; count < limit; count++) {
        const uint32_t value = le_get32(section->bytes + 4 * (size_t)count);
        const uint32_t at = (uint32_t)(section->address - survey->program->base) + 4 * count;
        const section_t *home = binary_section_at(binary, value);
        const bool is_foreign = (value & 1) && home && !home->executable &&
                                home->address != thumb_load_address(binary, home);
        if (thumb_has(survey, at, MARK_CODE) ||
            (count >= SYSTEM_VECTORS && value != 0 && !is_handler(survey, value) && !is_foreign))
            break;
    }
    return count;
}

/* The table starts a section: the one whose reset vector is the entry point, or else the lowest. */
void thumb_find_vectors(thumb_survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    const section_t *found = NULL;
    for (size_t i = binary->sections.count; i-- > 0;) {
        const section_t *section = &binary->sections.items[i];
        if (!starts_with_vectors(survey, section) || section->address % 64 != 0)
            continue;
        const uint32_t entry = (uint32_t)binary->header.e_entry | 1;
        if (!found || le_get32(found->bytes + 4) != entry || le_get32(section->bytes + 4) == entry)
            found = section;
    }
    if (!found)
        fail("%s: no section starts with a Cortex-M vector table; link it with start-up code, and "
             "KEEP the table first in flash",
             binary->path);
    survey->vectors = (uint32_t)found->address;
    survey->vector_count = count_vectors(survey, found);
}

/* Zeros, no-ops, and the bytes that linkers fill with. */
static bool is_padding(const program_t *program, uint32_t start, uint32_t end)
{
    if (end - start >= MAX_PADDING_BYTES)
        return false;
    for (uint32_t at = start + start % 2; at + 1 < end; at += 2) {
        const uint16_t half = le_get16(program->text + at);
        if (half != 0 && half != THUMB_NOP && half != 0x46c0 && half != 0xf3af && half != 0x8000 &&
            half != 0xffff && half != 0xd4d4)
            return false;
    }
    return true;
}

/* What follows a function is as often a weak function that was overridden, so it stays only if
 * something points at it. */
static bool must_stay(const thumb_survey_t *survey, uint32_t start, uint32_t end)
{
    for (uint32_t at = start; at < end && !thumb_has(survey, start, MARK_UNSURE); at++) {
        uint32_t stop = at;
        while (stop < end && !thumb_has(survey, stop, MARK_LITERAL | MARK_TABLE))
            stop++;
        if (!is_padding(survey->program, at, stop))
            return true;
        at = stop;
    }
    if (thumb_has(survey, start, MARK_UNSURE) && end - start < 4 &&
        is_padding(survey->program, start, end))
        return false;
    for (uint32_t at = start; at < end; at++)
        if (thumb_has(survey, at, MARK_NAMED) ||
            (thumb_has(survey, at, MARK_LABEL) && !thumb_has(survey, at, MARK_LITERAL)))
            return true;
    return false;
}

void thumb_keep_data(thumb_survey_t *survey)
{
    program_t *program = survey->program;
    for (uint32_t start = 0, end; start < program->text_bytes; start = end) {
        const unsigned kind = survey->marks[start] & (MARK_DATA | MARK_UNSURE);
        for (end = start + 1;
             kind && thumb_has(survey, end, kind) && !thumb_has(survey, end, MARK_RUN);)
            end++;
        if (!kind || !must_stay(survey, start, end))
            continue;
        thumb_range_t *last =
            survey->kept.count ? &survey->kept.items[survey->kept.count - 1] : NULL;
        if (last && last->address + last->size_bytes == start)
            last->size_bytes += end - start;
        else
            PUSH(survey->kept, (thumb_range_t){start, end - start});
    }
}
