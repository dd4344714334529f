/* A value that goes to a mask register is known only if the same straight run of instructions has
 * just set its register to a constant. */
#include "partitioner/thumb/tracing.h"

#include "formats/base/le.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/waiting.h"

enum { MASK_PRIMASK, MASK_BASEPRI, MASK_FAULTMASK };
enum { SYSTEM_PSP = 9, SYSTEM_PRIMASK = 16, SYSTEM_BASEPRI, SYSTEM_BASEPRI_MAX, SYSTEM_FAULTMASK };
enum { CORE_VECTORS = 16, MOST_LOOKED_BACK = 4 };

static thumb_instruction_t decode_word(uint32_t word, uint32_t address)
{
    return thumb_decode_bytes((const uint8_t *)&word, sizeof word, address);
}

static traced_flow_t flow_of(const thumb_instruction_t *in)
{
    switch (in->kind) {
    case THUMB_JUMP:
    case THUMB_BRANCH:
        return TRACED_JUMP;
    case THUMB_CALL:
        return TRACED_CALL;
    case THUMB_CALL_REGISTER:
        return TRACED_CALL_INDIRECT;
    case THUMB_JUMP_REGISTER:
        return in->reg == THUMB_LR ? TRACED_RETURN : TRACED_JUMP_INDIRECT;
    case THUMB_POP_PC:
        return TRACED_RETURN;
    case THUMB_SVC:
        return TRACED_SYSTEM_CALL;
    default:
        return in->kind > THUMB_POP_PC && in->kind != THUMB_READ_PC ? TRACED_JUMP_INDIRECT
                                                                    : TRACED_ON;
    }
}

static bool find_constant(const uint32_t *instructions, uint32_t index, uint32_t reg,
                          uint32_t *value)
{
    for (uint32_t back = 1; back <= index && back <= MOST_LOOKED_BACK; back++) {
        const thumb_instruction_t in = decode_word(instructions[index - back], 0);
        uint32_t registers[THUMB_PC + 1] = {0};
        if (in.size_bytes == 2 && in.first >> 8 == (0x20 | reg) && reg < 8) {
            *value = in.first & 0xffU;
            return true;
        }
        if (in.size_bytes == 4 && (in.second >> 8 & 15) == reg)
            return thumb_move_immediate(&in, registers, value);
        if (thumb_overwrites(&in, reg))
            return false;
    }
    return false;
}

static uint8_t mask_of(uint32_t system_register)
{
    if (system_register == SYSTEM_PRIMASK)
        return MASK_PRIMASK;
    return system_register == SYSTEM_FAULTMASK ? MASK_FAULTMASK : MASK_BASEPRI;
}

static traced_effect_t effect_of_write(const uint32_t *instructions, uint32_t index,
                                       const thumb_instruction_t *in)
{
    const uint32_t system_register = in->second & 0xffU;
    uint32_t value = 0;
    if (system_register == SYSTEM_BASEPRI_MAX)
        return TRACED_MASKS;
    if (find_constant(instructions, index, in->first & 15U, &value))
        return value ? TRACED_MASKS : TRACED_UNMASKS;
    return system_register == SYSTEM_BASEPRI ? TRACED_TOGGLES_MASK : TRACED_RESTORES_MASK;
}

static traced_t trace(const uint32_t *instructions, uint32_t index, uint32_t address)
{
    const thumb_instruction_t in = decode_word(instructions[index], address);
    traced_t traced = {.target = in.target, .flow = (uint8_t)flow_of(&in)};
    traced.target = traced.flow == TRACED_ON ? address + in.size_bytes : traced.target;
    const uint32_t system_register = in.second & 0xffU;
    const bool is_move = in.size_bytes == 4 && (in.second & 0xf000) == 0x8000;
    const bool is_write = is_move && (in.first & 0xfff0) == 0xf380;
    if ((in.first & 0xffec) == 0xb660) { /* cps */
        traced.effect = in.first & 0x10 ? TRACED_MASKS : TRACED_UNMASKS;
        traced.mask = in.first & 2 ? MASK_PRIMASK : MASK_FAULTMASK;
    } else if (is_write && system_register == SYSTEM_PSP) {
        traced.effect = TRACED_SETS_TASK_STACK;
    } else if (system_register >= SYSTEM_PRIMASK && system_register <= SYSTEM_FAULTMASK &&
               (is_write || (is_move && in.first == 0xf3ef))) {
        traced.effect =
            (uint8_t)(is_write ? effect_of_write(instructions, index, &in) : TRACED_SAVES_MASK);
        traced.mask = mask_of(system_register);
    }
    return traced;
}

/* The table is taken to start the lowest section whose second word is the entry point, or else the
 * lowest of all. Only the core's vectors are sure to be part of it. */
static void list_handlers(const binary_t *binary, u32s_t *handlers)
{
    const section_t *table = binary->sections.count ? binary->sections.items : NULL;
    for (size_t i = binary->sections.count; i-- > 0;) {
        const section_t *section = &binary->sections.items[i];
        if (section->size_bytes >= 8 &&
            le_get32(section->bytes + 4) == (binary->header.e_entry | 1))
            table = section;
    }
    for (size_t i = 2; table && i < CORE_VECTORS && 4 * i + 4 <= table->size_bytes; i++) {
        const uint32_t word = le_get32(table->bytes + 4 * i);
        const section_t *home = word & 1 ? binary_section_at(binary, word - 1) : NULL;
        if (home && home->executable && word != le_get32(table->bytes + 4))
            PUSH(*handlers, word - 1);
    }
}

static const traced_pattern_t private_accesses[] = {{0xf800, 0x4800}, /* ldr from a pool */
                                                    {0xf000, 0x9000}, /* ldr, str at sp */
                                                    {0xf600, 0xb400}, /* push, pop */
                                                    {0xfe0f, 0xe80d}, /* several words at sp */
                                                    {0xfe0f, 0xf80d}, /* one value at sp */
                                                    {0xfe0f, 0xec0d}, /* floats at sp */
                                                    {0xffff, 0xe8df}, /* tbb, tbh at pc */
                                                    {0, 0}};

const tracing_t thumb_tracing = {.trace = trace,
                                 .list_handlers = list_handlers,
                                 .only_waits = thumb_only_waits,
                                 .host_call = {0xffff, 0xbeab},
                                 .private_accesses = private_accesses,
                                 .vector_base_register = 0xe000ed08,
                                 .code_bit = 1,
                                 .mapping_letter = 't'};
