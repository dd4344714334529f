/* Cuts the proven code into blocks, and keeps in place the single instructions that cannot move. */
#include <string.h>

#include "partitioner/x86/passes.h"

enum { REACHED = MARK_LEADER | MARK_ENTRY | MARK_DOOR, EXIT_SETUP_BYTES = 16 };

/* Unwinders know the return from a signal handler by these bytes: `mov $15, %rax; syscall`. */
static bool starts_signal_return(const survey_t *survey, uint32_t address, uint8_t size_bytes)
{
    static const uint8_t tail[] = {0x0f, 0, 0, 0, 0x0f, 0x05};
    const uint8_t *bytes = survey->program->text + address;
    const bool loads_rax = (size_bytes == 5 && bytes[0] == 0xb8) ||
                           (size_bytes == 7 && memcmp(bytes, "\x48\xc7\xc0", 3) == 0);
    return loads_rax && survey->size_bytes - address >= size_bytes + 2U &&
           memcmp(bytes + size_bytes - 4, tail, sizeof tail) == 0;
}

/* A thread may unmap its own stack and then exit, and between the two it can pass through no gate.
 * Returns the bytes from the end of a system call to the next, if they only set registers. */
static uint32_t bytes_to_exit(survey_t *survey, uint32_t start)
{
    static const uint8_t set_exit[] = {0xb8, 60, 0, 0, 0};
    bool exits = false;
    for (uint32_t at = start; at - start <= EXIT_SETUP_BYTES && at < survey->size_bytes &&
                              (survey->marks[at] & MARK_START);) {
        const x86_instruction_t instruction = survey_instruction(survey, at);
        if (instruction.traits & X86_SYSTEM_CALL)
            return exits ? at - start : 0;
        if (instruction.end != END_FALL)
            break;
        exits |= instruction.size_bytes == sizeof set_exit &&
                 memcmp(survey->program->text + at, set_exit, sizeof set_exit) == 0;
        at += instruction.size_bytes;
    }
    return 0;
}

/* A system call stays because the kernel comes back to its address: to restart it, or in a parent
 * whose vfork child has since refilled the buffer. */
static const char *reason_to_stay(const survey_t *survey, uint32_t address,
                                  const x86_instruction_t *instruction)
{
    if ((instruction->traits & X86_SYSTEM_CALL) ||
        starts_signal_return(survey, address, instruction->size_bytes))
        return "system call";
    if (instruction->traits & X86_UNMOVABLE)
        return "instruction that cannot move";
    if (survey_branches(instruction) && survey_target(address, instruction) >= survey->size_bytes)
        return "branch to outside the program";
    return NULL;
}

static bool is_paged_start(const survey_t *survey, uint32_t address)
{
    return (survey->marks[address] & (MARK_START | MARK_KEPT)) == MARK_START;
}

static void keep_instructions(survey_t *survey)
{
    for (uint32_t address = 0; address < survey->size_bytes; address++) {
        if (!is_paged_start(survey, address))
            continue;
        if (survey->marks[address] & MARK_TAKEN)
            survey->marks[address] |= REACHED;
        const x86_instruction_t instruction = survey_instruction(survey, address);
        const char *reason = reason_to_stay(survey, address, &instruction);
        if (!reason)
            continue;
        const uint32_t next = address + instruction.size_bytes;
        const uint32_t more =
            instruction.traits & X86_SYSTEM_CALL ? bytes_to_exit(survey, next) : 0;
        survey_keep(survey, address, instruction.size_bytes + more, reason);
        if (survey_branches(&instruction))
            survey_mark(survey, survey_target(address, &instruction), REACHED);
        if (survey_goes_on(&instruction))
            survey_mark(survey, next + more, REACHED);
    }
}

/* No-ops that only align the next block are left out of the body. */
static block_t cut_block(survey_t *survey, uint32_t start)
{
    program_t *program = survey->program;
    block_t block = {
        .address = start, .first_patch = (uint32_t)program->patches.count, .end = END_FALL};
    uint32_t address = start;
    do {
        const x86_instruction_t instruction = survey_instruction(survey, address);
        const uint8_t offset = (uint8_t)(address - start);
        const bool in_body = instruction.end == END_FALL || instruction.end == END_STOP;
        if (in_body && offset + instruction.size_bytes > BLOCK_MAX_BODY_BYTES)
            break;
        if (in_body && instruction.rip_at) {
            PUSH(program->patches, (uint8_t)(offset + instruction.rip_at));
            block.patch_count++;
        }
        if (!(instruction.traits & X86_NO_OP))
            block.body_bytes = (uint8_t)(in_body ? offset + instruction.size_bytes : offset);
        block.end = instruction.end;
        block.target = (uint32_t)survey_target(address, &instruction);
        address += instruction.size_bytes;
    } while (block.end == END_FALL && is_paged_start(survey, address) &&
             !(survey->marks[address] & REACHED));
    block.size_bytes = (uint8_t)(address - start);
    return block;
}

void x86_cut_blocks(survey_t *survey)
{
    keep_instructions(survey);
    for (uint32_t address = 0; address < survey->size_bytes;) {
        if (!is_paged_start(survey, address)) {
            address++;
            continue;
        }
        const block_t block = cut_block(survey, address);
        PUSH(survey->program->blocks, block);
        address += block.size_bytes;
    }
}
