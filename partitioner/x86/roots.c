/* What the ELF file says about its text before any of it is decoded. */
#include <string.h>

#include "formats/base/le.h"
#include "formats/image/x86_gates.h"
#include "partitioner/elf/frames.h"
#include "partitioner/x86/passes.h"

static void mark_range(survey_t *survey, uint64_t address, uint64_t size_bytes, uint16_t marks)
{
    for (uint64_t i = 0; i < size_bytes && survey_mark(survey, address + i, marks); i++)
        continue;
}

static void add_root(survey_t *survey, uint64_t address, uint16_t marks)
{
    if (survey_mark(survey, address, marks | MARK_LEADER | MARK_DOOR))
        PUSH(survey->pending, (uint32_t)address);
}

/* The dynamic linker jumps into linkage tables in ways of its own, so they stay. Code that may be
 * written counts as data. */
static void mark_sections(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const uint32_t start = (uint32_t)(section->address - survey->program->base);
        if (!section->executable)
            continue;
        if (strncmp(section->name, ".plt", 4) == 0 || strcmp(section->name, ".iplt") == 0)
            survey_keep(survey, start, (uint32_t)section->size_bytes, "linkage table");
        else
            for (uint32_t at = 0; at < section->size_bytes; at++)
                survey->marks[start + at] |= MARK_TEXT | (section->writable ? MARK_READ : 0);
    }
}

static void mark_symbols(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const uint64_t address = symbol->address - survey->program->base;
        if (!symbol->defined || symbol->type == STT_TLS)
            continue;
        if (symbol->dynamic)
            survey_mark(survey, address, MARK_TAKEN);
        if (symbol->type == STT_OBJECT) {
            mark_range(survey, address, symbol->size_bytes, MARK_READ);
        } else if (symbol->type == STT_FUNC || symbol->type == STT_GNU_IFUNC) {
            add_root(survey, address, MARK_FUNCTION);
            mark_range(survey, address, symbol->size_bytes, MARK_EXTENT);
        }
    }
}

/* A signal trampoline's unwind entry starts one byte early, perhaps inside a padding instruction.
 */
static bool precedes_signal_return(const survey_t *survey, uint64_t address)
{
    static const uint8_t sequence[] = {0x48, 0xc7, 0xc0, 0x0f, 0, 0, 0, 0x0f, 0x05};
    const program_t *program = survey->program;
    const uint8_t *bytes = binary_bytes_at(program->binary, address + 1, sizeof sequence);
    return bytes && memcmp(bytes, sequence, sizeof sequence) == 0;
}

static void mark_frames(survey_t *survey)
{
    const uint64_t base = survey->program->base;
    frames_t frames = frames_read(survey->program->binary);
    for (size_t i = 0; i < frames.functions.count; i++) {
        const frame_t *frame = &frames.functions.items[i];
        const bool early = precedes_signal_return(survey, frame->address);
        add_root(survey, frame->address + early - base, MARK_FUNCTION);
        mark_range(survey, frame->address + early - base, frame->size_bytes - early, MARK_EXTENT);
    }
    for (size_t i = 0; i < frames.landing_pads.count; i++)
        add_root(survey, frames.landing_pads.items[i] - base, MARK_ENTRY);
    free(frames.functions.items);
    free(frames.landing_pads.items);
}

/* Go's table of functions, as it is since Go 1.18, outlives strip. Its rows are two 32-bit words,
 * of which the first is a distance into the text; one more row marks the end. */
static void mark_go_functions(survey_t *survey)
{
    enum { COUNT_AT = 8, TEXT_AT = 24, ROWS_AT = 64, HEADER_BYTES = 72, ROW_BYTES = 8 };
    const program_t *program = survey->program;
    const section_t *table = binary_section_named(program->binary, ".gopclntab");
    table = table ? table : binary_section_named(program->binary, ".data.rel.ro.gopclntab");
    if (!table || table->size_bytes < HEADER_BYTES || (le_get32(table->bytes) | 1) != 0xfffffff1)
        return;
    const uint64_t count = le_get64(table->bytes + COUNT_AT);
    const uint64_t text = le_get64(table->bytes + TEXT_AT) - program->base;
    const uint64_t rows = le_get64(table->bytes + ROWS_AT);
    if (text >= survey->size_bytes || rows > table->size_bytes ||
        count >= (table->size_bytes - rows) / ROW_BYTES)
        return;
    uint64_t done = 0;
    for (const uint8_t *row = table->bytes + rows; row < table->bytes + rows + count * ROW_BYTES;
         row += ROW_BYTES) {
        const uint64_t start = text + le_get32(row);
        uint64_t end = text + le_get32(row + ROW_BYTES);
        if (start < done || end < start || end > survey->size_bytes)
            return;
        done = end;
        while (end > start && program->text[end - 1] == X86_OP_BREAKPOINT)
            end--;
        if (end > start)
            add_root(survey, start, MARK_FUNCTION);
        mark_range(survey, start, end - start, MARK_EXTENT);
    }
}

/* Without relocations to go by, any word of data may be a pointer. */
static void mark_pointers(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    const uint64_t base = survey->program->base;
    for (size_t i = 0; i < binary->pointers.count; i++)
        survey_mark(survey, binary->pointers.items[i] - base, MARK_TAKEN);
    if (binary->header.e_type != ET_EXEC && !binary_section_named(binary, ".relr.dyn"))
        return;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (section->type != SHT_PROGBITS)
            continue;
        for (uint64_t at = -section->address % 8; at + 8 <= section->size_bytes; at += 8)
            survey_mark(survey, le_get64(section->bytes + at) - base, MARK_TAKEN);
    }
}

void x86_find_roots(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    mark_sections(survey);
    mark_symbols(survey);
    mark_frames(survey);
    mark_go_functions(survey);
    mark_pointers(survey);
    for (size_t i = 0; i < binary->called_at_start.count; i++)
        add_root(survey, binary->called_at_start.items[i] - survey->program->base,
                 MARK_FUNCTION | MARK_TAKEN);
}
