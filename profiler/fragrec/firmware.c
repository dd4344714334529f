/* Only program headers are read, so a stripped file serves as well. QEMU has already cut the code
 * into instructions; the back end gives their length and whether they can branch. */
#include "profiler/fragrec/firmware.h"

#include <string.h>

#include "common/fail.h"
#include "partitioner/load/isas.h"

firmware_t firmware_open(const char *path)
{
    const binary_t *binary = binary_open_segments(path);
    const isa_t *isa = isa_of(binary);
    if (!isa->emulator)
        fail("%s: is not firmware; for a Linux program use fragprof", path);
    if (binary->header.e_type != ET_EXEC)
        fail("%s: is not an executable; give the linked firmware", path);
    return (firmware_t){binary, isa};
}

static uint32_t size_of(const firmware_t *firmware, uint32_t instruction)
{
    return firmware->isa->instruction_bytes((const uint8_t *)&instruction);
}

static bool ends_fragment(const firmware_t *firmware, uint32_t instruction)
{
    return firmware->isa->ends_fragment((const uint8_t *)&instruction,
                                        size_of(firmware, instruction));
}

profile_span_t firmware_span(const firmware_t *firmware, uint32_t address,
                             const uint32_t *instructions, uint32_t count)
{
    profile_span_t span = {.address = address,
                           .instructions = (uint16_t)count,
                           .ends_fragment = ends_fragment(firmware, instructions[count - 1])};
    for (uint32_t i = 0; i < count; i++)
        span.size_bytes += size_of(firmware, instructions[i]);
    return span;
}

static bool holds(const firmware_t *firmware, const uint8_t *code, const uint32_t *instructions,
                  uint32_t count)
{
    for (uint32_t i = 0; i < count; code += size_of(firmware, instructions[i++]))
        if (memcmp(code, &instructions[i], size_of(firmware, instructions[i])) != 0)
            return false;
    return true;
}

firmware_match_t firmware_match(const firmware_t *firmware, uint32_t address,
                                const uint32_t *instructions, uint32_t count)
{
    const uint32_t size_bytes = firmware_span(firmware, address, instructions, count).size_bytes;
    const binary_t *binary = firmware->binary;
    firmware_match_t match = FIRMWARE_FOREIGN;
    for (size_t i = 0; i < binary->segments.count; i++) {
        const GElf_Phdr *segment = &binary->segments.items[i];
        const uint64_t offset = address - segment->p_vaddr;
        if (segment->p_type != PT_LOAD || offset >= segment->p_filesz ||
            size_bytes > segment->p_filesz - offset)
            continue;
        if (holds(firmware, binary->file.items + segment->p_offset + offset, instructions, count))
            return FIRMWARE_OWN;
        if (segment->p_vaddr == segment->p_paddr && !(segment->p_flags & PF_W))
            match = FIRMWARE_DIFFERENT;
    }
    return match;
}
