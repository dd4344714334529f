/* The data in the text that must stay at its address. Literals go into the units that use them and
 * switch tables move; any other data keeps its place. */
#include <ctype.h>

#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"

enum { MAX_PADDING_BYTES = 64 };

static bool is_padding(const survey_t *survey, uint32_t start, uint32_t end)
{
    if (end - start >= MAX_PADDING_BYTES)
        return false;
    const uint8_t *text = survey->program->text;
    for (uint32_t at = start; at < end; at += 2 - at % 2) {
        const bool is_whole = at % 2 == 0 && at + 1 < end;
        if (!survey->isa->is_fill(is_whole ? le_get16(text + at) : (uint16_t)(text[at] * 0x101)))
            return false;
    }
    return true;
}

/* Strings that the linker merged, which no symbol marks. */
static bool holds_strings(const survey_t *survey, uint32_t start, uint32_t end)
{
    const uint8_t *text = survey->program->text;
    bool has_letter = false;
    for (uint32_t at = start; at < end; at++) {
        if (text[at] > '~' || (text[at] < ' ' && text[at] != 0 && !isspace(text[at])))
            return false;
        has_letter |= text[at] != 0;
    }
    return has_letter && text[end - 1] == 0;
}

static bool has_mark(const survey_t *survey, uint32_t start, uint32_t end, unsigned marks)
{
    while (start < end && !survey_has(survey, start, marks))
        start++;
    return start < end;
}

/* What follows a function is as often a weak function that was overridden, so it stays only if
 * something points at it, or it reads as text. Zeros beside data may be reached from that. */
static bool must_stay(const survey_t *survey, uint32_t start, uint32_t end, bool follows_kept)
{
    if (survey_has(survey, start, MARK_READ))
        return true;
    const bool is_unsure = survey_has(survey, start, MARK_UNSURE);
    if (is_unsure && follows_kept && survey_has(survey, start - 1, MARK_UNSURE) &&
        !survey_has(survey, start, MARK_RUN))
        return true; /* the rest of something whose start was read */
    for (uint32_t at = start; at < end && !is_unsure; at++) {
        uint32_t stop = at;
        while (stop < end && !survey_has(survey, stop, MARK_LITERAL | MARK_TABLE))
            stop++;
        if (!is_padding(survey, at, stop))
            return true;
        at = stop;
    }
    const bool precedes_data =
        survey_has(survey, end, MARK_DATA) && !survey_is_in_function(survey, end);
    if (is_unsure && end - start < 4 && is_padding(survey, start, end) && !precedes_data &&
        !follows_kept)
        return false;
    if (!is_unsure && follows_kept && !survey_is_in_function(survey, start))
        return true; /* the literals of such a function, if that stays */
    if (is_unsure ? holds_strings(survey, start, end)
                  : follows_kept && !has_mark(survey, start, end, MARK_LITERAL | MARK_TABLE))
        return true;
    for (uint32_t at = start; at < end; at++)
        if (survey_has(survey, at, MARK_NAMED) ||
            (survey_has(survey, at, MARK_LABEL) && !survey_has(survey, at, MARK_LITERAL)))
            return true;
    return false;
}

static unsigned kind_at(const survey_t *survey, uint32_t address)
{
    return survey_has(survey, address, MARK_READ)
               ? MARK_READ
               : survey->marks[address] & (MARK_DATA | MARK_UNSURE);
}

void survey_keep_data(survey_t *survey)
{
    program_t *program = survey->program;
    for (uint32_t start = 0, end; start < program->text_bytes; start = end) {
        const unsigned kind = kind_at(survey, start);
        for (end = start + 1; kind && end < program->text_bytes && kind_at(survey, end) == kind &&
                              !survey_has(survey, end, MARK_RUN);)
            end++;
        range_t *last = survey->kept.count ? &survey->kept.items[survey->kept.count - 1] : NULL;
        const bool follows_kept = last && last->address + last->size_bytes == start;
        if (!kind || !must_stay(survey, start, end, follows_kept))
            continue;
        if (follows_kept)
            last->size_bytes += end - start;
        else
            PUSH(survey->kept, (range_t){start, end - start});
    }
}
