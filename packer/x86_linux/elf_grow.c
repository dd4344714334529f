/* The program header table cannot grow where it is, and neither strip nor older kernels follow it
 * elsewhere. So new segments take the rows of those that a running program can do without. */
#include "packer/x86_linux/elf_grow.h"

#include <string.h>

#include "common/fail.h"

enum { PAGE_BYTES = 4096, MAX_GAP_BYTES = 4 << 20, PROPERTY_ALIGNMENT = 8 };
enum { PAX_FLAGS = 0x65041580 }; /* an empty header of Go's linker, which Linux ignores */

typedef VECTOR(Elf64_Phdr) segments_t;

typedef struct {
    VECTOR(Elf64_Shdr) headers;
    bytes_t names;
} sections_t;

static void drop_row(segments_t *segments, size_t row)
{
    Elf64_Phdr *segment = &segments->items[row];
    memmove(segment, segment + 1, (--segments->count - row) * sizeof *segment);
}

typedef bool segment_test_t(const Elf64_Phdr *segment);

/* glibc finds the properties through their note as well as through their own header. */
static bool may_hold_properties(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_GNU_PROPERTY ||
           (segment->p_type == PT_NOTE && segment->p_align == PROPERTY_ALIGNMENT);
}

static bool is_unused(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_NULL || (segment->p_type == PAX_FLAGS && segment->p_memsz == 0);
}

static bool is_note(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_NOTE;
}

static bool is_plain_stack(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_GNU_STACK && !(segment->p_flags & PF_X) && segment->p_memsz == 0;
}

static bool is_relro(const Elf64_Phdr *segment)
{
    return segment->p_type == PT_GNU_RELRO;
}

static bool drop_one(segments_t *segments, segment_test_t *is_wanted)
{
    for (size_t i = 0; i < segments->count; i++) {
        if (is_wanted(&segments->items[i])) {
            drop_row(segments, i);
            return true;
        }
    }
    return false;
}

/* Whether both hold only data, and zeros put between them would make the file like their memory. */
static bool is_data_pair(const bytes_t *file, const Elf64_Phdr *first, const Elf64_Phdr *second)
{
    const uint64_t in_memory = second->p_vaddr - first->p_vaddr;
    const uint64_t in_file = second->p_offset - first->p_offset;
    if (first->p_type != PT_LOAD || second->p_type != PT_LOAD || first->p_flags != (PF_R | PF_W) ||
        second->p_flags != first->p_flags || second->p_align != first->p_align ||
        second->p_offset < first->p_offset || second->p_offset > file->count ||
        in_file < first->p_filesz || in_memory < first->p_memsz ||
        in_memory - in_file > MAX_GAP_BYTES)
        return false;
    for (uint64_t at = first->p_offset + first->p_filesz; at < second->p_offset; at++)
        if (file->items[at] != 0)
            return false;
    return true;
}

/* Puts zeros into the file between the segments. The first one's sections of zeros get bytes. */
static void open_gap(bytes_t *file, segments_t *segments, sections_t *sections, Elf64_Phdr first,
                     Elf64_Phdr second)
{
    const uint64_t at = second.p_offset;
    const uint64_t gap_bytes = (second.p_vaddr - first.p_vaddr) - (at - first.p_offset);
    const size_t end = bytes_append(file, NULL, gap_bytes);
    memmove(file->items + at + gap_bytes, file->items + at, end - at);
    memset(file->items + at, 0, gap_bytes);
    for (size_t i = 0; i < segments->count; i++)
        if (segments->items[i].p_offset >= at)
            segments->items[i].p_offset += gap_bytes;
    for (size_t i = 1; i < sections->headers.count; i++) {
        Elf64_Shdr *section = &sections->headers.items[i];
        const uint64_t inside = section->sh_addr - first.p_vaddr;
        if (section->sh_type == SHT_NOBITS && inside < first.p_memsz &&
            (section->sh_flags & (SHF_ALLOC | SHF_TLS)) == SHF_ALLOC) {
            section->sh_type = SHT_PROGBITS;
            section->sh_offset = first.p_offset + inside;
        } else if (section->sh_offset >= at) {
            section->sh_offset += gap_bytes;
        }
    }
}

/* lld and mold give the data under RELRO a segment of its own, which GNU ld does without. */
static bool join_data(bytes_t *file, segments_t *segments, sections_t *sections)
{
    for (size_t i = 0; i + 1 < segments->count; i++) {
        Elf64_Phdr *first = &segments->items[i];
        const Elf64_Phdr second = first[1];
        if (is_data_pair(file, first, &second)) {
            open_gap(file, segments, sections, *first, second);
            first->p_filesz = second.p_vaddr + second.p_filesz - first->p_vaddr;
            first->p_memsz = second.p_vaddr + second.p_memsz - first->p_vaddr;
            drop_row(segments, i + 1);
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
static bool join_read_only(segments_t *segments)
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

/* From the least harm to the most. The properties always go: they could turn on a shadow stack or
 * branch tracking, and the runtime's returns and jumps obey neither. A dynamic linker may take a
 * missing PT_GNU_STACK to mean an executable stack; an x86-64 kernel since Linux 5.8 does not. */
static elf_losses_t make_room(bytes_t *file, segments_t *segments, sections_t *sections,
                              const binary_t *binary, size_t count)
{
    static segment_test_t *const spare[] = {may_hold_properties, is_unused, is_note};
    const size_t kept = binary->segments.count - count;
    elf_losses_t lost = {0};
    for (size_t i = 0; i < COUNT_OF(spare); i++)
        while (segments->count > kept && drop_one(segments, spare[i]))
            continue;
    while (segments->count > kept && join_data(file, segments, sections))
        continue;
    while (segments->count > kept && join_read_only(segments))
        lost.separate_code = true;
    lost.stack_header =
        segments->count > kept && !binary->has_interpreter && drop_one(segments, is_plain_stack);
    lost.relro = segments->count > kept && drop_one(segments, is_relro);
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

static sections_t read_sections(const binary_t *binary)
{
    sections_t sections = {0};
    RESERVE(sections.headers, binary->section_count);
    sections.headers.count = binary->section_count;
    memcpy(sections.headers.items, binary->file.items + binary->header.e_shoff,
           binary->section_count * sizeof(Elf64_Shdr));
    const Elf_Data *names = elf_rawdata(elf_getscn(binary->elf, binary->names_index), NULL);
    if (!names || !names->d_buf)
        fail("%s: has no section names; link it again", binary->path);
    bytes_append(&sections.names, names->d_buf, names->d_size);
    return sections;
}

static void add_sections(sections_t *sections, const new_segment_t *segment, uint64_t offset)
{
    Elf64_Shdr section = {
        .sh_type = SHT_PROGBITS,
        .sh_flags = SHF_ALLOC | (segment->flags & PF_X ? SHF_EXECINSTR : SHF_WRITE),
        .sh_addr = segment->address,
        .sh_offset = offset,
        .sh_size = segment->unwind_index_at ? segment->unwind_index_at : segment->bytes->count,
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

static void move_unwind_index(segments_t *segments, sections_t *sections, const binary_t *binary,
                              const new_segment_t *segment, uint64_t offset)
{
    Elf64_Shdr *section =
        &sections->headers.items[binary_section_named(binary, ".eh_frame_hdr")->index];
    section->sh_addr = segment->address + segment->unwind_index_at;
    section->sh_offset = offset + segment->unwind_index_at;
    section->sh_size = segment->bytes->count - segment->unwind_index_at;
    for (size_t i = 0; i < segments->count; i++)
        if (segments->items[i].p_type == PT_GNU_EH_FRAME)
            segments->items[i] = (Elf64_Phdr){PT_GNU_EH_FRAME,    PF_R,
                                              section->sh_offset, section->sh_addr,
                                              section->sh_addr,   section->sh_size,
                                              section->sh_size,   section->sh_addralign};
}

static segments_t read_segments(const binary_t *binary)
{
    segments_t segments = {0};
    segments.items = COPY(binary->segments.items, binary->segments.count);
    segments.count = segments.capacity = binary->segments.count;
    return segments;
}

static Elf64_Phdr *load_at(const segments_t *segments, uint64_t address)
{
    for (Elf64_Phdr *load = segments->items; load < segments->items + segments->count; load++)
        if (load->p_type == PT_LOAD && address - load->p_vaddr < load->p_memsz)
            return load;
    return NULL;
}

/* How many bytes can go from this offset on, up to what follows the segment, so that every later
 * segment keeps its alignment. */
static uint64_t removable_bytes(const segments_t *segments, const sections_t *sections,
                                const Elf64_Phdr *load, uint64_t offset)
{
    const uint64_t end = load->p_offset + load->p_filesz;
    uint64_t next = UINT64_MAX;
    uint64_t alignment = PAGE_BYTES;
    for (const Elf64_Phdr *other = segments->items; other < segments->items + segments->count;
         other++) {
        if (other == load || other->p_offset + other->p_filesz <= offset)
            continue;
        if (other->p_offset < end)
            return 0;
        next = MIN(next, other->p_offset);
        alignment = MAX(alignment, other->p_align);
    }
    for (size_t i = 1; i < sections->headers.count; i++)
        if (sections->headers.items[i].sh_offset >= end)
            next = MIN(next, sections->headers.items[i].sh_offset);
    return next == UINT64_MAX ? 0 : (next - offset) / alignment * alignment;
}

/* The largest section, if only code follows it. Linkage tables before it are left for debuggers. */
static uint64_t start_of_tail(const binary_t *binary, uint64_t start, uint64_t end)
{
    const section_t *largest = NULL;
    uint64_t data_end = 0;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (section->address < start || section->address >= end)
            continue;
        if (!section->executable)
            data_end = section->address + section->size_bytes;
        else if (!largest || section->size_bytes > largest->size_bytes)
            largest = section;
    }
    return largest && largest->address >= data_end ? largest->address : 0;
}

elf_tail_t elf_find_tail(const binary_t *binary, size_t count, uint64_t start, uint64_t end)
{
    bytes_t file = {0};
    bytes_append(&file, binary->file.items, binary->file.count);
    segments_t segments = read_segments(binary);
    sections_t sections = read_sections(binary);
    make_room(&file, &segments, &sections, binary, count);
    const Elf64_Phdr *load = load_at(&segments, start);
    elf_tail_t tail = {0};
    if (load && load->p_flags == (PF_R | PF_X) && load->p_filesz == load->p_memsz &&
        load->p_vaddr + load->p_memsz == end && load->p_offset + load->p_filesz <= file.count)
        tail.address = start_of_tail(binary, start, end);
    if (tail.address)
        tail.saved_bytes = removable_bytes(&segments, &sections, load,
                                           load->p_offset + (tail.address - load->p_vaddr));
    free(file.items);
    free(segments.items);
    free(sections.headers.items);
    free(sections.names.items);
    return tail;
}

static void leave_out(bytes_t *file, segments_t *segments, sections_t *sections, uint64_t tail)
{
    Elf64_Phdr *load = load_at(segments, tail);
    const uint64_t at = load->p_offset + (tail - load->p_vaddr);
    const uint64_t end = load->p_offset + load->p_filesz;
    const uint64_t gone_bytes =
        MIN(removable_bytes(segments, sections, load, at), file->count - at);
    memset(file->items + at, 0, end - at);
    file->count -= gone_bytes;
    memmove(file->items + at, file->items + at + gone_bytes, file->count - at);
    load->p_filesz = at - load->p_offset;
    for (size_t i = 0; i < segments->count; i++)
        if (segments->items[i].p_offset >= end)
            segments->items[i].p_offset -= gone_bytes;
    for (size_t i = 1; i < sections->headers.count; i++) {
        Elf64_Shdr *section = &sections->headers.items[i];
        if (section->sh_offset >= end) {
            section->sh_offset -= gone_bytes;
        } else if (section->sh_offset >= at) {
            section->sh_type = SHT_NOBITS;
            section->sh_offset = at;
        }
    }
}

/* The section headers and their names are written anew. */
static void drop_old_tables(bytes_t *file, const sections_t *sections, const binary_t *binary)
{
    const Elf64_Shdr *names = &sections->headers.items[binary->names_index];
    if (binary->header.e_shoff + binary->section_count * sizeof(Elf64_Shdr) != file->count)
        return;
    file->count = binary->header.e_shoff;
    if (file->count - (names->sh_offset + names->sh_size) < sizeof(uint64_t))
        file->count = names->sh_offset;
}

elf_losses_t elf_grow(bytes_t *file, const binary_t *binary, const new_segment_t *added,
                      size_t count, uint64_t tail, uint64_t entry)
{
    segments_t segments = read_segments(binary);
    sections_t sections = read_sections(binary);
    drop_old_tables(file, &sections, binary);
    const elf_losses_t lost = make_room(file, &segments, &sections, binary, count);
    if (tail)
        leave_out(file, &segments, &sections, tail);
    for (size_t i = 0; i < count; i++) {
        bytes_align(file, PAGE_BYTES);
        const uint64_t offset = bytes_append(file, added[i].bytes->items, added[i].bytes->count);
        add_sections(&sections, &added[i], offset);
        if (added[i].unwind_index_at)
            move_unwind_index(&segments, &sections, binary, &added[i], offset);
        insert_after_loads(&segments,
                           (Elf64_Phdr){PT_LOAD, added[i].flags, offset, added[i].address,
                                        added[i].address, added[i].bytes->count,
                                        added[i].memory_bytes, PAGE_BYTES});
    }
    Elf64_Ehdr header = binary->header;
    Elf64_Shdr *names = &sections.headers.items[binary->names_index];
    names->sh_offset = bytes_append(file, sections.names.items, sections.names.count);
    names->sh_size = sections.names.count;
    bytes_align(file, sizeof(uint64_t));
    header.e_entry = entry;
    header.e_shnum = sections.headers.count < SHN_LORESERVE ? (uint16_t)sections.headers.count : 0;
    sections.headers.items[0].sh_size = header.e_shnum ? 0 : sections.headers.count;
    header.e_shoff =
        bytes_append(file, sections.headers.items, sections.headers.count * sizeof(Elf64_Shdr));
    memcpy(file->items, &header, sizeof header);
    memcpy(file->items + header.e_phoff, segments.items, segments.count * sizeof(Elf64_Phdr));
    free(segments.items);
    free(sections.headers.items);
    free(sections.names.items);
    return lost;
}
