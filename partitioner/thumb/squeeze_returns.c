/* Finds the functions that do more with their return address than push it and return to it, as
 * setjmp does. The address is followed in lr, from each function's start and from each pop of it,
 * along every path until lr is overwritten. Where an encoding leaves doubt, it counts as read. */
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/squeeze_passes.h"

enum { UNSAVED = 1, SAVED = 2, LR_BIT = 1 << THUMB_LR };

typedef struct {
    uint32_t at;
    uint8_t state;
} place_t;

typedef struct {
    squeeze_t *squeeze;
    uint8_t *seen;
    VECTOR(place_t) pending;
} tracer_t;

static bool pushes(const thumb_instruction_t *in)
{
    return (in->first & 0xff00) == 0xb500 || (in->first == 0xe92d && (in->second & LR_BIT)) ||
           (in->first == 0xf84d && (in->second & 0xff00) == 0xed00) ||
           (in->first == 0xe96d && (in->second >> 8 & 15) == THUMB_LR);
}

static bool pops(const thumb_instruction_t *in)
{
    return (in->first == 0xe8bd && (in->second & 0xc000) == LR_BIT) ||
           (in->first == 0xf85d && (in->second & 0xff00) == 0xeb00);
}

static bool reads_wide(const thumb_instruction_t *in)
{
    const uint32_t first = in->first;
    const uint32_t second = in->second;
    const bool names_base = (first & 15) == THUMB_LR;
    const bool names_index = (second & 15) == THUMB_LR;
    const bool names_data = second >> 12 == THUMB_LR;
    const bool loads = first & 0x10;
    if ((first & 0xfe40) == 0xe800) /* ldm, stm */
        return names_base || (!loads && (second & LR_BIT));
    if ((first & 0xfe40) == 0xe840) /* ldrd, strd and the exclusive ones */
        return names_base || (!loads && (names_data || (second >> 8 & 15) == THUMB_LR));
    if ((first & 0xfe00) == 0xea00 || (first & 0xfe00) == 0xfa00) /* on registers */
        return names_base || names_index || ((first & 0xff80) == 0xfb00 && names_data);
    if ((first & 0xf800) == 0xf000) /* on an immediate, which movw and movt have for a base */
        return names_base &&
               (second & 0x8000 ? (first & 0xfff0) == 0xf380 : (first & 0xfb70) != 0xf240);
    if ((first & 0xfe00) == 0xf800) /* one load or store */
        return names_base || (!loads && names_data) ||
               (names_index && !(first & 0x80) && !(second & 0x800));
    const bool is_operation = (first & 0xef00) == 0xee00;
    return is_operation ? (second & 0x10) && !loads && names_data
                        : names_base || ((first & 0xfff0) == 0xec40 && names_data);
}

static bool reads(const thumb_instruction_t *in)
{
    if (in->size_bytes == 4)
        return reads_wide(in);
    const bool is_move = (in->first & 0xff00) == 0x4600;
    return (in->first & 0xfc00) == 0x4400 &&
           ((in->first >> 3 & 15) == THUMB_LR || (!is_move && (in->first & 0x300) != 0x300 &&
                                                  thumb_high_destination(in->first) == THUMB_LR));
}

static bool overwrites(const thumb_instruction_t *in)
{
    const bool is_pair = (in->first & 0xfe50) == 0xe850 || (in->first & 0xffd0) == 0xfb80;
    const bool starts_loop = (in->first & 0xfff0) == 0xf040 && (in->second & 0xd001) == 0xc001;
    return thumb_overwrites(in, THUMB_LR) || starts_loop || in->kind == THUMB_CALL ||
           in->kind == THUMB_CALL_REGISTER ||
           ((in->first & 0xfe50) == 0xe810 && (in->second & LR_BIT)) ||
           (is_pair && (in->second >> 12 == THUMB_LR || (in->second >> 8 & 15) == THUMB_LR));
}

static void go_on(tracer_t *tracer, uint32_t at, uint8_t state)
{
    if (!survey_has(tracer->squeeze->survey, at, MARK_START) || (tracer->seen[at / 2] & state))
        return;
    tracer->seen[at / 2] |= state;
    PUSH(tracer->pending, (place_t){at, state});
}

static void follow_cases(tracer_t *tracer, uint32_t user, uint8_t state)
{
    const squeeze_t *squeeze = tracer->squeeze;
    const table_t *table = survey_table_of(squeeze->survey, user);
    const uint32_t start = table ? program_absolute(squeeze->program, table->address) : 0;
    for (size_t i = squeeze_references_from(squeeze, start);
         table && i < squeeze->references.count &&
         squeeze->references.items[i].address - start < table->size_bytes;
         i++)
        go_on(tracer, squeeze_offset(squeeze, squeeze->references.items[i].target), state);
}

static void step(tracer_t *tracer, place_t place)
{
    const program_t *program = tracer->squeeze->program;
    const thumb_instruction_t in = thumb_decode(program, place.at);
    const bool returns = in.kind == THUMB_JUMP_REGISTER && in.reg == THUMB_LR;
    const bool is_conditional = survey_has(tracer->squeeze->survey, place.at, MARK_BOUND);
    const bool is_branch = in.kind >= THUMB_JUMP && in.kind <= THUMB_CALL;
    if ((in.kind == THUMB_POP_PC && place.state == UNSAVED) ||
        (!returns && !is_branch && !pushes(&in) && reads(&in))) {
        tracer->squeeze->routines.items[program_function_at(program, place.at)].traits |=
            TRAIT_READS_RETURN;
        return;
    }
    if (in.kind == THUMB_JUMP || in.kind == THUMB_BRANCH)
        go_on(tracer, in.target, place.state);
    if (in.kind != THUMB_CALL)
        follow_cases(tracer, place.at, place.state);
    if (is_conditional || in.kind == THUMB_BRANCH || in.kind == THUMB_READ_PC ||
        (in.kind < THUMB_JUMP && in.kind != THUMB_TRAP && !overwrites(&in)))
        go_on(tracer, place.at + in.size_bytes, pushes(&in) ? SAVED : place.state);
}

void thumb_find_return_readers(squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    tracer_t tracer = {.squeeze = squeeze, .seen = NEW(uint8_t, program->text_bytes / 2 + 1)};
    for (uint32_t at = 0; at < program->text_bytes; at += 2) {
        if (!survey_has(squeeze->survey, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode(program, at);
        if (survey_has(squeeze->survey, at, MARK_FUNCTION))
            go_on(&tracer, at, UNSAVED);
        if (pops(&in))
            go_on(&tracer, at + in.size_bytes, UNSAVED);
    }
    while (tracer.pending.count > 0)
        step(&tracer, tracer.pending.items[--tracer.pending.count]);
    free(tracer.seen);
    free(tracer.pending.items);
}
