#include "partitioner/thumb/parts.h"

#include <string.h>

#include "formats/image/thumb_gates.h"
#include "formats/image/thumb_moves.h"
#include "partitioner/firmware/parts.h"
#include "partitioner/thumb/encode.h"

enum { MOVW_IP = 0x0c00f240, LEAST_VENEER_BYTES = 8 };

/* The end of the text stands for the return from a hook. */
static bool is_target(const survey_t *survey, uint32_t address)
{
    const program_t *program = survey->program;
    if (address == (program->text_bytes & ~1U))
        return true;
    if (!survey_has(survey, address, MARK_START))
        return false;
    return survey_has(survey, address, MARK_ENTRY | MARK_FUNCTION | MARK_LEADER) ||
           survey->jumps_indirectly[program_function_at(program, address)] ||
           !survey_has(survey, address - 2, MARK_START) ||
           thumb_decode(program, address - 2).kind != THUMB_PLAIN;
}

static bool is_veneer_outside(const program_t *program, const symbol_t *symbol)
{
    const char *suffix = strrchr(symbol->name, '_');
    return symbol->type == STT_FUNC && symbol->address - program->base >= program->text_bytes &&
           suffix && strcmp(suffix, "_veneer") == 0 && symbol->size_bytes >= LEAST_VENEER_BYTES;
}

/* A veneer's last word is its target, except in pure code, where it starts with movw and movt. */
static void redirect_veneer(image_remains_t *remains, const survey_t *survey,
                            const symbol_t *veneer)
{
    const program_t *program = survey->program;
    const uint8_t *code = binary_bytes_at(program->binary, veneer->address, veneer->size_bytes);
    if (!code)
        return;
    const bool is_pure = (le_get32(code) & ~THUMB_MOVE_IMMEDIATE) == MOVW_IP;
    const uint32_t at = is_pure ? 0 : (uint32_t)veneer->size_bytes - 4;
    const uint32_t target =
        is_pure ? thumb_move_get(code) | thumb_move_get(code + 4) << 16 : le_get32(code + at);
    if (!survey_has(survey, target - 1 - (uint32_t)program->base, MARK_START))
        return;
    PUSH(remains->redirections,
         (image_redirection_t){(uint32_t)veneer->address + at,
                               is_pure ? THUMB_VENEER_MOVES : THUMB_VENEER_WORD,
                               (uint32_t)remains->thunks.count});
    thumb_encode_thunk(program, target, &remains->thunks);
}

void thumb_add_parts(image_t *image, const program_t *program)
{
    const survey_t *survey = program->isa_data;
    survey_add_firmware(image, survey);
    survey_add_remains(image, survey);
    image_remains_t *remains = image->remains;
    thumb_encode_resident(program, &image->shape, remains);
    for (uint32_t at = 0; at <= program->text_bytes; at += 2)
        if (is_target(survey, at))
            remains->targets.items[at / 16] |= (uint8_t)(1U << at / 2 % 8);
    /* Code in RAM reaches flash through the linker's veneers. */
    for (size_t i = 0; i < program->binary->symbols.count; i++)
        if (is_veneer_outside(program, &program->binary->symbols.items[i]))
            redirect_veneer(remains, survey, &program->binary->symbols.items[i]);
}
