#include "partitioner/program.h"

#include "formats/base/le.h"

void program_link_blocks(program_t *program)
{
    for (size_t i = 0; i < program->blocks.count; i++) {
        block_t *block = &program->blocks.items[i];
        const bool goes_on = block_falls(block) || block_calls(block);
        const bool has_neighbour =
            i + 1 < program->blocks.count && block[1].address == block->address + block->size_bytes;
        block->function = program_function_at(program, block->address);
        block->next_block = goes_on && has_neighbour ? (uint32_t)i + 1 : NO_BLOCK;
        block->target_block =
            block_has_target(block) ? program_block_at(program, block->target) : NO_BLOCK;
    }
}

uint32_t program_block_at(const program_t *program, uint32_t address)
{
    const size_t after = COUNT_UP_TO(program->blocks, address, address);
    if (after == 0)
        return NO_BLOCK;
    const block_t *block = &program->blocks.items[after - 1];
    return address - block->address < block->size_bytes ? (uint32_t)(after - 1) : NO_BLOCK;
}

uint32_t program_function_at(const program_t *program, uint32_t address)
{
    return (uint32_t)COUNT_UP_TO(program->functions, address, address) - 1;
}

uint64_t program_read(const program_t *program, uint32_t absolute, uint32_t size_bytes)
{
    const uint8_t *bytes = binary_bytes_at(program->binary, absolute, size_bytes);
    return bytes ? le_get(bytes, size_bytes) : 0;
}

void program_list_resident(program_t *program, uint32_t address, uint32_t size_bytes,
                           const char *reason)
{
    resident_t *last =
        program->residents.count ? &program->residents.items[program->residents.count - 1] : NULL;
    if (last && last->reason == reason && last->address + last->size_bytes == address &&
        program_function_at(program, last->address) == program_function_at(program, address))
        last->size_bytes += size_bytes;
    else
        PUSH(program->residents, (resident_t){address, size_bytes, reason});
}
