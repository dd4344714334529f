/* The program header table cannot grow where it is, and neither strip nor older kernels follow it
 * elsewhere. So new segments take the rows of those that a running program can do without. */
#include "packer/elf_grow.h"

#include <string.h>

#include "common/fail.h"

enum { PAGE_BYTES = 4096 };

typedef VECTOR(Elf64_Phdr) segments_t;

static void drop_row(segments_t *segments, size_t row)
{
    Elf64_Phdr *segment = &segments->items[row];
    memmove(segment, segment + 1, (--segments->count - row) * sizeof *segment);
}

static bool drop_one(segments_t *segments, uint32_t type)
{
    for (size_t i = 0; i < segments->count; i++) {
        const Elf64_Phdr *segment = &segments->items[i];
        if (segment->p_type == type &&
            (type != PT_GNU_STACK || (!(segment->p_flags & PF_X) && segment->p_memsz == 0))) {
            drop_row(segments, i);
            return true;
        }
    }
    return false;
}

static bool is_read_only_load(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_LOAD && !(segment->p_flags & PF_W) &&
           segment->p_filesz == segment->p_memsz;
}

/* Joins two read-only neighbours that lie in memory as in the file, as -z noseparate-code would. */
static bool join_two(segments_t *segments)
{
    for (size_t i = 0; i + 1 < segments->count; i++) {
        Elf64_Phdr *first = &segments->items[i];
        const Elf64_Phdr *second = first + 1;
        if (is_read_only_load(first) && is_read_only_load(second) &&
            second->p_vaddr - first->p_vaddr == second->p_offset - first->p_offset) {
            first->p_filesz = first->p_memsz = second->p_vaddr + second->p_memsz - first->p_vaddr;
            first->p_flags |= second->p_flags;
            drop_row(segments, i + 1);
            return true;
        }
    }
    return false;
}

/* From the least harm to the most. PT_GNU_PROPERTY always goes: it could turn on a shadow stack or
 * branch tracking, and the runtime's returns and jumps obey neither. A dynamic linker may take a
 * missing PT_GNU_STACK to mean an executable stack; an x86-64 kernel since Linux 5.8 does not. */
static elf_losses_t make_room(segments_t *segments, const binary_t *binary, size_t count)
{
    static const uint32_t unused[] = {PT_GNU_PROPERTY, PT_NULL, PT_NOTE};
    const size_t kept = binary->segments.count - count;
    elf_losses_t lost = {0};
    for (size_t i = 0; i < COUNT_OF(unused); i++)
        while (segments->count > kept && drop_one(segments, unused[i]))
            continue;
    while (segments->count > kept && join_two(segments))
        lost.separate_code = true;
    lost.stack_header =
        segments->count > kept && !binary->has_interpreter && drop_one(segments, PT_GNU_STACK);
    lost.relro = segments->count > kept && drop_one(segments, PT_GNU_RELRO);
    if (segments->count != kept)
        fail("%s: has no spare program headers for the runtime; link it with --build-id and -z "
             "separate-code",
             binary->path);
    return lost;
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

elf_losses_t elf_grow(bytes_t *file, const binary_t *binary, const new_segment_t *added,
                      size_t count, uint64_t entry)
{
    segments_t segments = {0};
    segments.items = COPY(binary->segments.items, binary->segments.count);
    segments.count = segments.capacity = binary->segments.count;
    const elf_losses_t lost = make_room(&segments, binary, count);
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
    return lost;
}
