/* The program header table cannot grow where it is, and neither strip nor older kernels follow it
 * elsewhere. So new segments take the rows of those that a running program can do without. */
#include "packer/elf_grow.h"

#include <string.h>

#include "common/fail.h"

enum { PAGE_BYTES = 4096 };

/* In the order in which they are given up. The first always goes: it could turn on a shadow stack
 * or branch tracking, and the runtime's returns and jumps obey neither. Without the last, an x86-64
 * kernel still makes the stack non-executable. */
static const uint32_t DISPENSABLE[] = {PT_GNU_PROPERTY, PT_NULL, PT_NOTE, PT_GNU_STACK,
                                       PT_GNU_RELRO};

typedef VECTOR(Elf64_Phdr) segments_t;

static bool drop_one(segments_t *segments, uint32_t type)
{
    for (size_t i = 0; i < segments->count; i++) {
        Elf64_Phdr *segment = &segments->items[i];
        if (segment->p_type == type &&
            (type != PT_GNU_STACK || (!(segment->p_flags & PF_X) && segment->p_memsz == 0))) {
            memmove(segment, segment + 1, (--segments->count - i) * sizeof *segment);
            return true;
        }
    }
    return false;
}

static bool make_room(segments_t *segments, const binary_t *binary, size_t count)
{
    const size_t kept = binary->segments.count - count;
    bool lost_relro = false;
    for (size_t i = 0; i < COUNT_OF(DISPENSABLE); i++) {
        /* The dynamic linker takes a missing PT_GNU_STACK to mean an executable stack. */
        if (DISPENSABLE[i] == PT_GNU_STACK && binary->has_interpreter)
            continue;
        while (segments->count > kept && drop_one(segments, DISPENSABLE[i]))
            lost_relro = DISPENSABLE[i] == PT_GNU_RELRO;
    }
    if (segments->count != kept)
        fail("%s: has no spare program headers for the runtime; link it with --build-id and -z "
             "relro",
             binary->path);
    return lost_relro;
}

static void insert_after_loads(segments_t *segments, Elf64_Phdr added)
{
    size_t at = segments->count;
    while (at > 0 && segments->items[at - 1].p_type != PT_LOAD)
        at--;
    PUSH(*segments, added);
    memmove(segments->items + at + 1, segments->items + at,
            (segments->count - 1 - at) * sizeof added);
    segments->items[at] = added;
}

typedef struct {
    VECTOR(Elf64_Shdr) headers;
    bytes_t names;
} sections_t;

static sections_t read_sections(const binary_t *binary)
{
    const GElf_Ehdr *header = &binary->header;
    if (header->e_shnum == 0 || header->e_shnum > SHN_LORESERVE - 16 ||
        header->e_shstrndx >= header->e_shnum || header->e_shentsize != sizeof(Elf64_Shdr) ||
        header->e_phentsize != sizeof(Elf64_Phdr))
        fail("%s: has too many sections, or damaged headers; link it again", binary->path);
    sections_t sections = {0};
    RESERVE(sections.headers, header->e_shnum);
    sections.headers.count = header->e_shnum;
    memcpy(sections.headers.items, binary->file.items + header->e_shoff,
           header->e_shnum * sizeof(Elf64_Shdr));
    const Elf_Data *names = elf_rawdata(elf_getscn(binary->elf, header->e_shstrndx), NULL);
    if (!names || !names->d_buf)
        fail("%s: has no section names; link it again", binary->path);
    bytes_append(&sections.names, names->d_buf, names->d_size);
    return sections;
}

static void add_sections(sections_t *sections, const new_segment_t *segment, uint64_t offset)
{
    Elf64_Shdr section = {.sh_type = SHT_PROGBITS,
                          .sh_flags =
                              SHF_ALLOC | (segment->flags & PF_X ? SHF_EXECINSTR : SHF_WRITE),
                          .sh_addr = segment->address,
                          .sh_offset = offset,
                          .sh_size = segment->bytes->count,
                          .sh_addralign = 1};
    section.sh_name =
        (uint32_t)bytes_append(&sections->names, segment->name, strlen(segment->name) + 1);
    PUSH(sections->headers, section);
    if (segment->memory_bytes == segment->bytes->count)
        return;
    section.sh_type = SHT_NOBITS;
    section.sh_addr += section.sh_size;
    section.sh_offset += section.sh_size;
    section.sh_size = segment->memory_bytes - section.sh_size;
    section.sh_name = (uint32_t)bytes_append(&sections->names, segment->zeros_name,
                                             strlen(segment->zeros_name) + 1);
    PUSH(sections->headers, section);
}

bool elf_grow(bytes_t *file, const binary_t *binary, const new_segment_t *added, size_t count,
              uint64_t entry)
{
    segments_t segments = {0};
    for (size_t i = 0; i < binary->segments.count; i++)
        PUSH(segments, binary->segments.items[i]);
    const bool lost_relro = make_room(&segments, binary, count);
    sections_t sections = read_sections(binary);
    for (size_t i = 0; i < count; i++) {
        bytes_align(file, PAGE_BYTES);
        const uint64_t offset = bytes_append(file, added[i].bytes->items, added[i].bytes->count);
        add_sections(&sections, &added[i], offset);
        insert_after_loads(&segments,
                           (Elf64_Phdr){PT_LOAD, added[i].flags, offset, added[i].address,
                                        added[i].address, added[i].bytes->count,
                                        added[i].memory_bytes, PAGE_BYTES});
    }
    Elf64_Ehdr header = binary->header;
    Elf64_Shdr *names = &sections.headers.items[header.e_shstrndx];
    names->sh_offset = bytes_append(file, sections.names.items, sections.names.count);
    names->sh_size = sections.names.count;
    bytes_align(file, sizeof(uint64_t));
    header.e_entry = entry;
    header.e_shnum = (uint16_t)sections.headers.count;
    header.e_shoff =
        bytes_append(file, sections.headers.items, sections.headers.count * sizeof(Elf64_Shdr));
    memcpy(file->items, &header, sizeof header);
    memcpy(file->items + header.e_phoff, segments.items, segments.count * sizeof(Elf64_Phdr));
    free(segments.items);
    free(sections.headers.items);
    free(sections.names.items);
    return lost_relro;
}
