#include "partitioner/thumb/parts.h"

#include "formats/image/image_firmware.h"
#include "formats/image/thumb_gates.h"
#include "partitioner/firmware/parts.h"
#include "partitioner/thumb/encode.h"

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

static void put_halfwords(bytes_t *out, const uint16_t *code, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bytes_append_le(out, code[i], 2);
}

/* What the thunks after it share: it marks lr as an address in code that was left alone, and goes
 * through the gate to r0. A call may change the flags. */
static uint32_t put_thunks_end(bytes_t *out, const program_t *program)
{
    static const uint16_t code[] = {0x9004, /* str r0, [sp, #16] */
                                    0x4670, /* mov r0, lr */
                                    0x4903, /* ldr r1, the first word */
                                    0x0f80, /* lsrs r0, r0, #30 */
                                    0xd000, /* beq past the next */
                                    0x4903, /* ldr r1, the second word */
                                    0x448e, /* add lr, r1 */
                                    0x4903, /* ldr r1, the third word */
                                    0x4708, /* bx r1 */
                                    THUMB_NOP};
    const uint32_t start = (uint32_t)out->count;
    put_halfwords(out, code, COUNT_OF(code));
    bytes_append_le(out, THUMB_FOREIGN_BIAS, 4);
    bytes_append_le(out, THUMB_HIGH_FOREIGN_BIAS, 4);
    bytes_append_le(out, program->gate_address + THUMB_GATE_PUSHED + 1, 4);
    return start;
}

/* A switch helper reads the table at its return address, and runs anywhere, so its thunk is a copy.
 */
static uint32_t put_thunk(bytes_t *out, const survey_t *survey, uint32_t target, uint32_t *end)
{
    enum { REACH_BYTES = 2000 };
    const program_t *program = survey->program;
    if (thumb_is_switch_helper(survey, target)) {
        const size_t size_bytes =
            MIN(survey_function_at(survey, target)->size_bytes, program->text_bytes - target);
        const uint32_t start = (uint32_t)bytes_append(out, program->text + target, size_bytes);
        bytes_align(out, 4);
        return start;
    }
    if (*end == UINT32_MAX || out->count - *end > REACH_BYTES)
        *end = put_thunks_end(out, program);
    const uint32_t start = (uint32_t)out->count;
    const uint16_t code[] = {0xb41f, /* push {r0-r4} */
                             0x4801, /* ldr r0, the word */
                             (uint16_t)(0xe000 | ((*end - (start + 8)) >> 1 & 0x7ff)), THUMB_NOP};
    put_halfwords(out, code, COUNT_OF(code));
    bytes_append_le(out, program_absolute(program, target) + 1, 4);
    return start;
}

static void add_thunks(image_remains_t *remains, const survey_t *survey)
{
    uint32_t end = UINT32_MAX;
    for (size_t i = 0; i < survey->ways_in.count; i++) {
        const way_in_t *way = &survey->ways_in.items[i];
        size_t first = 0;
        while (survey->ways_in.items[first].target != way->target)
            first++;
        const uint32_t offset = first < i ? remains->redirections.items[first].offset
                                          : put_thunk(&remains->thunks, survey, way->target, &end);
        PUSH(remains->redirections,
             (image_redirection_t){way->place, way->kind, way->target, offset});
    }
}

void thumb_add_parts(image_t *image, const program_t *program)
{
    const survey_t *survey = program->isa_data;
    survey_add_firmware(image, survey);
    image->firmware->features |= thumb_has_long_exits(survey) ? THUMB_HAS_LONG_EXITS : 0;
    survey_add_remains(image, survey);
    image_remains_t *remains = image->remains;
    thumb_encode_resident(program, &image->shape, remains);
    for (uint32_t at = 0; at <= program->text_bytes; at += 2)
        if (is_target(survey, at))
            remains->targets.items[at / 16] |= (uint8_t)(1U << at / 2 % 8);
    add_thunks(remains, survey);
}
