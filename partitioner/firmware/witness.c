/* Code that is read from the start of a function is being copied, and a few other bytes may be an
 * instruction that a fault handler steps over: the same bytes will be wanted in the next run. A
 * read of a call is a backtrace and a long read is a checksum, and those may want any code at all.
 */
#include "partitioner/firmware/witness.h"

#include "common/warn.h"

enum {
    MOST_COPIED_BYTES = 4096,
    MOST_COPIED_FUNCTIONS = 16,
    MOST_PEEKED_BYTES = 256,
    WORD_BYTES = 4
};

const char *witness_name_at(const program_t *program, uint32_t address)
{
    const symbol_t *best = NULL;
    for (size_t i = 0; i < program->binary->symbols.count; i++) {
        const symbol_t *symbol = &program->binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->defined && symbol->address <= address &&
            (!best || symbol->address > best->address))
            best = symbol;
    }
    return best ? best->name : "code with no symbol";
}

/* In offsets. It is empty if none of it is in the text. */
static range_t clip(const program_t *program, const sighting_t *seen)
{
    const uint64_t start = MAX(seen->address, program->base);
    const uint64_t end =
        MIN((uint64_t)seen->address + seen->size_bytes, program->base + program->text_bytes);
    return start < end ? (range_t){(uint32_t)(start - program->base), (uint32_t)(end - start)}
                       : (range_t){0};
}

range_t witness_functions(const program_t *program, const sighting_t *seen)
{
    const range_t range = clip(program, seen);
    if (range.size_bytes == 0)
        return range;
    const uint32_t first = program_function_at(program, range.address);
    return (range_t){first, program_function_at(program, range.address + range.size_bytes - 1) + 1 -
                                first};
}

static bool starts_function(const survey_t *survey, uint32_t start)
{
    for (uint32_t at = start - MIN(start, 1); at < start + WORD_BYTES; at++)
        if (survey_has(survey, at, MARK_FUNCTION))
            return true;
    return false;
}

static bool holds_call(const survey_t *survey, range_t range)
{
    for (uint32_t at = range.address - MIN(range.address, WORD_BYTES - 1);
         at < range.address + range.size_bytes; at++) {
        const step_t step = survey_has(survey, at, MARK_START)
                                ? survey->isa->step(survey->program, at)
                                : (step_t){0};
        if (step.is_call && !survey_has(survey, at, MARK_UNSURE) &&
            at + step.size_bytes > range.address)
            return true;
    }
    return false;
}

static void warn_of(const program_t *program, const sighting_t *seen, bool is_backtrace)
{
    const char *path = program->binary->path;
    const char *reader = witness_name_at(program, seen->by);
    const char *caller =
        seen->caller ? witness_name_at(program, seen->caller) : "a handler or a task";
    if (is_backtrace)
        warn_that(
            "%s: '%s', called from '%s', was seen to read calls as data, as a backtrace does, and "
            "paged code is not there to be read; make sure that it can do without them",
            path, reader, caller);
    else
        warn_that("%s: '%s', called from '%s', was seen to read much code as data, as a checksum "
                  "does, and "
                  "those bytes will change; work out what it expects from the packed image",
                  path, reader, caller);
}

void witness_judge_reads(const survey_t *survey, witness_keeper_t *keep, void *context)
{
    const program_t *program = survey->program;
    uint64_t peeked_bytes = 0;
    for (size_t i = 0; i < program->sightings.count; i++) {
        const sighting_t *seen = &program->sightings.items[i];
        const range_t range = clip(program, seen);
        if (i > 0 && seen[-1].by != seen->by)
            peeked_bytes = 0;
        if (seen->kind != SEEN_READ || range.size_bytes == 0)
            continue;
        const range_t functions = witness_functions(program, seen);
        const bool is_copy = starts_function(survey, range.address);
        const uint32_t first_end = program_function_end(program, functions.address);
        const bool is_backtrace =
            range.size_bytes <= 2 * WORD_BYTES && !is_copy && holds_call(survey, range);
        peeked_bytes += is_copy ? 0 : range.size_bytes;
        const bool is_small =
            is_copy ? range.address + range.size_bytes <= first_end + MOST_COPIED_BYTES
                    : peeked_bytes <= MOST_PEEKED_BYTES;
        if (is_small && !is_backtrace)
            keep(context, range.address, range.address + range.size_bytes);
        if (!is_small || is_backtrace || functions.size_bytes > MOST_COPIED_FUNCTIONS ||
            (functions.size_bytes > 2 && range.size_bytes > program->text_bytes / 2))
            warn_of(program, seen, is_backtrace);
    }
}
