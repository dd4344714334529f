/* The data in the text that must stay at its address. Literals go into the units that use them and
 * switch tables move; any other data keeps its place. */
#include "formats/base/le.h"
#include "partitioner/firmware/passes.h"

enum { MAX_PADDING_BYTES = 64 };

static bool is_padding(const survey_t *survey, uint32_t start, uint32_t end)
{
    if (end - start >= MAX_PADDING_BYTES)
        return false;
    for (uint32_t at = start + start % 2; at + 1 < end; at += 2)
        if (!survey->isa->is_fill(le_get16(survey->program->text + at)))
            return false;
    return true;
}

/* What follows a function is as often a weak function that was overridden, so it stays only if
 * something points at it. */
static bool must_stay(const survey_t *survey, uint32_t start, uint32_t end)
{
    for (uint32_t at = start; at < end && !survey_has(survey, start, MARK_UNSURE); at++) {
        uint32_t stop = at;
        while (stop < end && !survey_has(survey, stop, MARK_LITERAL | MARK_TABLE))
            stop++;
        if (!is_padding(survey, at, stop))
            return true;
        at = stop;
    }
    if (survey_has(survey, start, MARK_UNSURE) && end - start < 4 && is_padding(survey, start, end))
        return false;
    for (uint32_t at = start; at < end; at++)
        if (survey_has(survey, at, MARK_NAMED) ||
            (survey_has(survey, at, MARK_LABEL) && !survey_has(survey, at, MARK_LITERAL)))
            return true;
    return false;
}

void survey_keep_data(survey_t *survey)
{
    program_t *program = survey->program;
    for (uint32_t start = 0, end; start < program->text_bytes; start = end) {
        const unsigned kind = survey->marks[start] & (MARK_DATA | MARK_UNSURE);
        for (end = start + 1;
             kind && survey_has(survey, end, kind) && !survey_has(survey, end, MARK_RUN);)
            end++;
        if (!kind || !must_stay(survey, start, end))
            continue;
        range_t *last = survey->kept.count ? &survey->kept.items[survey->kept.count - 1] : NULL;
        if (last && last->address + last->size_bytes == start)
            last->size_bytes += end - start;
        else
            PUSH(survey->kept, (range_t){start, end - start});
    }
}
