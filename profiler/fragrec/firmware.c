/* Program headers are enough, so a stripped file serves as well. QEMU has already cut the code
 * into instructions; the back end gives their length and whether they can branch. */
#include "profiler/fragrec/firmware.h"

#include <string.h>

#include "common/fail.h"
#include "partitioner/load/isas.h"

/* Of several names for one function, the last is the one that covers most, and then the shortest.
 */
static int by_address(const void *a, const void *b)
{
    const firmware_function_t *first = a;
    const firmware_function_t *second = b;
    if (first->address != second->address)
        return COMPARE(first->address, second->address);
    if (first->size_bytes != second->size_bytes)
        return COMPARE(first->size_bytes, second->size_bytes);
    const int order = COMPARE(strlen(second->name), strlen(first->name));
    return order ? order : strcmp(first->name, second->name);
}

/* Assembly often gives a function no size. It then reaches to the next, within its section. */
static void list_functions(firmware_t *firmware)
{
    const binary_t *binary = firmware->binary;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->defined)
            PUSH(firmware->functions, (firmware_function_t){symbol->name,
                                                            (uint32_t)symbol->address &
                                                                ~firmware->isa->tracing->code_bit,
                                                            (uint32_t)symbol->size_bytes});
    }
    SORT(firmware->functions, by_address);
    for (size_t i = 0; i < firmware->functions.count; i++) {
        firmware_function_t *function = &firmware->functions.items[i];
        const section_t *section =
            function->size_bytes ? NULL : binary_section_at(binary, function->address);
        if (!section)
            continue;
        const uint32_t end = (uint32_t)(section->address + section->size_bytes);
        const bool is_last = i + 1 == firmware->functions.count;
        function->size_bytes = (is_last ? end : MIN(end, function[1].address)) - function->address;
    }
}

const firmware_function_t *firmware_function_at(const firmware_t *firmware, uint32_t address)
{
    const size_t after = COUNT_UP_TO(firmware->functions, address, address);
    const firmware_function_t *function = after ? &firmware->functions.items[after - 1] : NULL;
    return function && address - function->address < function->size_bytes ? function : NULL;
}

firmware_t firmware_open(const char *path)
{
    binary_t *binary = binary_open_segments(path);
    const isa_t *isa = isa_of(binary);
    if (!isa->emulator)
        fail("%s: is not firmware; for a Linux program use fragprof", path);
    if (binary->header.e_type != ET_EXEC)
        fail("%s: is not an executable; give the linked firmware", path);
    if (binary->header.e_shoff != 0) {
        binary_close(binary);
        binary = binary_open(path);
    }
    firmware_t firmware = {.binary = binary, .isa = isa};
    list_functions(&firmware);
    return firmware;
}

uint32_t firmware_size_of(const firmware_t *firmware, uint32_t instruction)
{
    return firmware->isa->instruction_bytes((const uint8_t *)&instruction);
}

static bool ends_fragment(const firmware_t *firmware, uint32_t instruction)
{
    return firmware->isa->ends_fragment((const uint8_t *)&instruction,
                                        firmware_size_of(firmware, instruction));
}

profile_span_t firmware_span(const firmware_t *firmware, uint32_t address,
                             const uint32_t *instructions, uint32_t count)
{
    profile_span_t span = {.address = address,
                           .instructions = (uint16_t)count,
                           .ends_fragment = ends_fragment(firmware, instructions[count - 1])};
    for (uint32_t i = 0; i < count; i++)
        span.size_bytes += firmware_size_of(firmware, instructions[i]);
    return span;
}

static bool holds(const firmware_t *firmware, const uint8_t *code, const uint32_t *instructions,
                  uint32_t count)
{
    for (uint32_t i = 0; i < count; code += firmware_size_of(firmware, instructions[i++]))
        if (memcmp(code, &instructions[i], firmware_size_of(firmware, instructions[i])) != 0)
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
