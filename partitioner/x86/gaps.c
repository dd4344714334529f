/* The bytes that following control flow did not reach. Inside a function, a gap that decodes
 * without a flaw is code. Any other is padding, or stays in place, where it works as data or code.
 */
#include "formats/image/x86_gates.h"
#include "partitioner/x86/passes.h"

typedef struct {
    uint32_t start, end;
    uint16_t marks; /* of all its bytes */
} gap_t;

/* Moves on to the next gap. A gap is wholly inside a function's extent or wholly outside. */
static bool next_gap(const survey_t *survey, gap_t *gap)
{
    const uint16_t kind_marks = MARK_TEXT | MARK_CODE | MARK_KEPT | MARK_EXTENT;
    uint32_t at = gap->end;
    while (at < survey->size_bytes && (survey->marks[at] & kind_marks & ~MARK_EXTENT) != MARK_TEXT)
        at++;
    *gap = (gap_t){.start = at};
    const uint16_t kind = survey->marks[at] & kind_marks;
    for (; at < survey->size_bytes && (survey->marks[at] & kind_marks) == kind; at++)
        gap->marks |= survey->marks[at];
    gap->end = at;
    return gap->start < gap->end;
}

/* Returns the first address from `at` that is not padding. */
static uint32_t skip_padding(survey_t *survey, uint32_t at, uint32_t end, bool zeros_too)
{
    while (at < end && !(survey->marks[at] & (MARK_TAKEN | MARK_READ))) {
        const uint8_t byte = survey->program->text[at];
        if (byte == X86_OP_BREAKPOINT || (zeros_too && byte == 0)) {
            at++;
            continue;
        }
        const x86_instruction_t instruction = survey_instruction(survey, at);
        if (!(instruction.traits & X86_NO_OP) || instruction.size_bytes > end - at)
            break;
        at += instruction.size_bytes;
    }
    return at;
}

static bool branches_soundly(const survey_t *survey, const gap_t *gap, const bool *starts,
                             uint64_t target)
{
    if (target >= gap->start && target < gap->end)
        return starts[target - gap->start];
    return target < survey->size_bytes &&
           (!(survey->marks[target] & MARK_CODE) || survey_is_boundary(survey, (uint32_t)target));
}

/* Sound instructions that fill the gap exactly, and branch only to the starts of others. */
static bool decodes_cleanly(survey_t *survey, const gap_t *gap)
{
    bool *starts = NEW(bool, gap->end - gap->start + 1);
    bool clean = true;
    bool falls_out = false;
    for (uint32_t at = gap->start; clean && at < gap->end;) {
        const x86_instruction_t instruction = survey_instruction(survey, at);
        clean = instruction.size_bytes > 0 && instruction.size_bytes <= gap->end - at &&
                !(instruction.traits & X86_ODD);
        starts[at - gap->start] = true;
        starts[at - gap->start + 1] = survey->program->text[at] == X86_LOCK_PREFIX;
        if (!(instruction.traits & X86_NO_OP))
            falls_out = instruction.end == END_FALL || instruction.end == END_BRANCH;
        at += instruction.size_bytes;
    }
    const uint16_t after = survey->marks[gap->end] & (MARK_START | MARK_FUNCTION | MARK_EXTENT);
    clean &= !falls_out || after == (MARK_START | MARK_EXTENT);
    for (uint32_t at = gap->start; clean && at < gap->end;) {
        const x86_instruction_t instruction = survey_instruction(survey, at);
        clean = !survey_branches(&instruction) ||
                branches_soundly(survey, gap, starts, survey_target(at, &instruction));
        at += instruction.size_bytes;
    }
    free(starts);
    return clean;
}

/* Nothing branches to what follows a jump or a return here, so only its address can lead there. */
static void accept(survey_t *survey, const gap_t *gap, bool jumps_indirectly)
{
    uint32_t at = skip_padding(survey, gap->start, gap->end, false);
    if (at < gap->end && jumps_indirectly)
        survey->marks[at] |= MARK_ENTRY;
    while (at < gap->end) {
        survey->marks[at] |= MARK_LEADER | MARK_DOOR;
        PUSH(survey->pending, at);
        x86_instruction_t instruction;
        do {
            instruction = survey_instruction(survey, at);
            at += instruction.size_bytes;
        } while (at < gap->end && survey_goes_on(&instruction));
        at = skip_padding(survey, at, gap->end, false);
    }
}

void x86_sweep_gaps(survey_t *survey, const bool *jumps_indirectly)
{
    for (gap_t gap = {0}; next_gap(survey, &gap);) {
        const bool jumps = jumps_indirectly[program_function_at(survey->program, gap.start)];
        const bool is_data = (gap.marks & MARK_READ) || ((gap.marks & MARK_TAKEN) && !jumps);
        if ((gap.marks & MARK_EXTENT) && !is_data && decodes_cleanly(survey, &gap))
            accept(survey, &gap, jumps);
    }
}

static void keep_suspects(survey_t *survey)
{
    for (size_t i = 0; i < survey->suspects.count; i++)
        survey_keep_function(survey, survey->suspects.items[i].address,
                             survey->suspects.items[i].reason);
    for (uint32_t at = 0; at < survey->size_bytes; at++) {
        const uint16_t marks = survey->marks[at];
        if ((marks & (MARK_CODE | MARK_READ | MARK_KEPT)) == (MARK_CODE | MARK_READ))
            survey_keep_function(survey, at, "code that is read as data");
    }
}

void x86_keep_the_rest(survey_t *survey)
{
    keep_suspects(survey);
    for (gap_t gap = {0}; next_gap(survey, &gap);) {
        if (skip_padding(survey, gap.start, gap.end, !(gap.marks & MARK_EXTENT)) == gap.end) {
            for (uint32_t at = gap.start; at < gap.end; at++)
                survey->marks[at] |= MARK_PADDING;
        } else {
            survey_keep_unknown(survey, gap.start, gap.end,
                                gap.marks & MARK_READ ? "data"
                                                      : "data, or code that is not proven");
        }
    }
}
