/* Only program headers are read, so a stripped file serves as well. QEMU has already cut the code
 * into instructions; all that is decoded here is their length and whether they can branch. */
#include "profiler/fragrec/firmware.h"

#include <string.h>

#include "common/fail.h"
#include "common/input.h"

static const size_t MAX_FILE_BYTES = (size_t)1 << 31;

typedef struct {
    uint32_t mask, value; /* the first halfword is high */
    bool branches;
} encoding_t;

/* The first row that fits decides. */
static const encoding_t encodings[] = {
    {0xfe000000, 0xde000000, false}, /* udf, svc */
    {0xf0000000, 0xd0000000, true},  /* b<cond> */
    {0xf8000000, 0xe0000000, true},  /* b */
    {0xf5000000, 0xb1000000, true},  /* cbz, cbnz */
    {0xff000000, 0x47000000, true},  /* bx, blx */
    {0xfd870000, 0x44870000, true},  /* add pc, mov pc */
    {0xff000000, 0xbd000000, true},  /* pop {pc} */
    {0xfb80d000, 0xf3808000, false}, /* msr, mrs, hints, barriers */
    {0xf8008000, 0xf0008000, true},  /* b<cond>.w, b.w, bl */
    {0xfff0ffe0, 0xe8d0f000, true},  /* tbb, tbh */
    {0xfe508000, 0xe8108000, true},  /* ldm {pc} */
    {0xff70f000, 0xf850f000, true},  /* ldr pc */
};

static bool can_branch(uint32_t instruction)
{
    const uint32_t bits = instruction << 16 | instruction >> 16;
    for (size_t i = 0; i < COUNT_OF(encodings); i++)
        if ((bits & encodings[i].mask) == encodings[i].value)
            return encodings[i].branches;
    return false;
}

static uint32_t size_of(uint32_t instruction)
{
    return (instruction & 0xffff) >= 0xe800 ? 4 : 2;
}

static Elf32_Ehdr read_header(const firmware_t *firmware)
{
    Elf32_Ehdr header = {0};
    if (firmware->file.count >= sizeof header)
        memcpy(&header, firmware->file.items, sizeof header);
    if (memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        fail("%s: is not an ELF file; give the linked firmware, not a raw or HEX copy",
             firmware->path);
    if (header.e_ident[EI_CLASS] != ELFCLASS32 || header.e_ident[EI_DATA] != ELFDATA2LSB ||
        header.e_machine != EM_ARM)
        fail("%s: is not little-endian Cortex-M firmware; for a Linux program use fragprof",
             firmware->path);
    if (header.e_type != ET_EXEC)
        fail("%s: is not an executable; give the linked firmware", firmware->path);
    return header;
}

static const uint8_t *bytes_at(const firmware_t *firmware, size_t offset, size_t size_bytes)
{
    if (offset > firmware->file.count || size_bytes > firmware->file.count - offset)
        fail("%s: damaged ELF file (cut short); build it again", firmware->path);
    return firmware->file.items + offset;
}

firmware_t firmware_open(const char *path)
{
    firmware_t firmware = {.path = path, .file = input_read(path, MAX_FILE_BYTES)};
    const Elf32_Ehdr header = read_header(&firmware);
    for (size_t i = 0; i < header.e_phnum; i++) {
        Elf32_Phdr segment;
        memcpy(&segment, bytes_at(&firmware, header.e_phoff + i * sizeof segment, sizeof segment),
               sizeof segment);
        if (segment.p_type != PT_LOAD || segment.p_filesz == 0)
            continue;
        bytes_at(&firmware, segment.p_offset, segment.p_filesz);
        PUSH(firmware.segments, segment);
    }
    return firmware;
}

profile_span_t firmware_span(uint32_t address, const uint32_t *instructions, uint32_t count)
{
    profile_span_t span = {.address = address,
                           .instructions = (uint16_t)count,
                           .ends_fragment = can_branch(instructions[count - 1])};
    for (uint32_t i = 0; i < count; i++)
        span.size_bytes += size_of(instructions[i]);
    return span;
}

static bool holds(const uint8_t *code, const uint32_t *instructions, uint32_t count)
{
    for (uint32_t i = 0; i < count; code += size_of(instructions[i++]))
        if (memcmp(code, &instructions[i], size_of(instructions[i])) != 0)
            return false;
    return true;
}

firmware_match_t firmware_match(const firmware_t *firmware, uint32_t address,
                                const uint32_t *instructions, uint32_t count)
{
    const uint32_t size_bytes = firmware_span(address, instructions, count).size_bytes;
    firmware_match_t match = FIRMWARE_FOREIGN;
    for (size_t i = 0; i < firmware->segments.count; i++) {
        const Elf32_Phdr *segment = &firmware->segments.items[i];
        const uint32_t offset = address - segment->p_vaddr;
        if (offset >= segment->p_filesz || size_bytes > segment->p_filesz - offset)
            continue;
        if (holds(firmware->file.items + segment->p_offset + offset, instructions, count))
            return FIRMWARE_OWN;
        if (segment->p_vaddr == segment->p_paddr && !(segment->p_flags & PF_W))
            match = FIRMWARE_DIFFERENT;
    }
    return match;
}
