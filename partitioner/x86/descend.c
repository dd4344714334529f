/* Proves bytes to be code by following control flow from addresses known to be code. Where the
 * result makes no sense, the function is noted as a suspect and will stay in place. */
#include "partitioner/x86/passes.h"

enum { LOOK_AHEAD_INSTRUCTIONS = 16 };

static void suspect(survey_t *survey, uint32_t address, const char *reason)
{
    PUSH(survey->suspects, (resident_t){.address = address, .reason = reason});
}

/* Whether the address that an instruction has just put in a register is used to reach memory. Then
 * it names data, however well its bytes decode. */
static bool is_dereferenced(survey_t *survey, uint32_t address, const x86_instruction_t *loading)
{
    const uint16_t holder = loading->changes;
    if (holder & (holder - 1))
        return false;
    address += loading->size_bytes;
    for (int i = 0; i < LOOK_AHEAD_INSTRUCTIONS; i++) {
        const x86_instruction_t next = survey_instruction(survey, address);
        if (next.pointers & holder)
            return true;
        if (next.size_bytes == 0 || (next.changes & holder))
            return false;
        address += next.size_bytes;
    }
    return false;
}

static void note_address(survey_t *survey, uint32_t address, const x86_instruction_t *instruction,
                         uint64_t target, bool reads)
{
    if (survey_mark(survey, target, reads ? MARK_READ : MARK_TAKEN) && !reads &&
        is_dereferenced(survey, address, instruction))
        survey->marks[target] |= MARK_READ;
}

static void note_references(survey_t *survey, uint32_t address,
                            const x86_instruction_t *instruction)
{
    const program_t *program = survey->program;
    if (instruction->rip_at) {
        const uint64_t target = survey_target(address, instruction);
        const bool computes = instruction->traits & X86_LEA;
        note_address(survey, address, instruction, target, !computes);
        if (computes)
            PUSH(survey->references, (reference_t){address, program->base + target});
    }
    if (instruction->constant && program->binary->header.e_type == ET_EXEC)
        note_address(survey, address, instruction, instruction->constant - program->base,
                     instruction->reads_constant);
}

/* Returns whether the instruction could be claimed without overlapping another. */
static bool claim(survey_t *survey, uint32_t address, uint8_t size_bytes)
{
    uint16_t *marks = survey->marks + address;
    if (survey->program->text[address] == X86_LOCK_PREFIX && (marks[1] & MARK_START)) {
        marks[1] &= (uint16_t)~MARK_START; /* a branch past the prefix was followed first */
    } else {
        for (uint8_t i = 0; i < size_bytes; i++)
            if (marks[i] & MARK_CODE)
                return false;
    }
    for (uint8_t i = 0; i < size_bytes; i++)
        marks[i] |= MARK_CODE;
    marks[0] |= MARK_START;
    return true;
}

static bool looks_like_code(survey_t *survey, uint32_t address)
{
    while (!(survey->marks[address] & MARK_START)) {
        const x86_instruction_t instruction = survey_instruction(survey, address);
        if (instruction.size_bytes == 0 || (instruction.traits & X86_ODD) ||
            (survey->marks[address] & (MARK_CODE | MARK_READ)))
            return false;
        if (instruction.end != END_FALL)
            return true;
        address += instruction.size_bytes;
    }
    return true;
}

/* A call that ends a function does not return, and what follows it may be anything. */
static bool may_return_to(survey_t *survey, uint32_t address)
{
    if (survey->marks[address - 1] & MARK_EXTENT)
        return (survey->marks[address] & (MARK_EXTENT | MARK_FUNCTION)) == MARK_EXTENT;
    return looks_like_code(survey, address);
}

/* Returns whether the next instruction runs too. */
static bool follow(survey_t *survey, uint32_t address, const x86_instruction_t *instruction)
{
    const uint32_t next = address + instruction->size_bytes;
    const uint64_t target = survey_target(address, instruction);
    if (survey_branches(instruction) && survey_mark(survey, target, MARK_LEADER)) {
        PUSH(survey->pending, (uint32_t)target);
        if (instruction->end == END_CALL && target != next &&
            !(survey->marks[target] & MARK_EXTENT))
            survey->marks[target] |= MARK_FUNCTION | MARK_DOOR;
    }
    if (instruction->end == END_JUMP_INDIRECT && !instruction->rip_at)
        PUSH(survey->indirect_jumps, address);
    if (instruction->end != END_CALL && instruction->end != END_CALL_INDIRECT)
        return survey_goes_on(instruction);
    return may_return_to(survey, next) && survey_mark(survey, next, MARK_ENTRY | MARK_DOOR);
}

static void decode_from(survey_t *survey, uint32_t address)
{
    while ((survey->marks[address] & MARK_TEXT) && !survey_is_boundary(survey, address)) {
        const x86_instruction_t instruction = survey_instruction(survey, address);
        if (instruction.size_bytes == 0 || (instruction.traits & X86_ODD)) {
            suspect(survey, address, "unknown or privileged instruction");
            return;
        }
        if (!claim(survey, address, instruction.size_bytes)) {
            suspect(survey, address, "overlapping instructions");
            suspect(survey, address + instruction.size_bytes - 1, "overlapping instructions");
            return;
        }
        note_references(survey, address, &instruction);
        if (!follow(survey, address, &instruction))
            return;
        address += instruction.size_bytes;
    }
}

void x86_descend(survey_t *survey)
{
    while (survey->pending.count > 0)
        decode_from(survey, survey->pending.items[--survey->pending.count]);
}
