/* Each sequence of a line table starts in file 1. Debian 12's libdwarf starts those of DWARF 5 in
 * file 0, which a table may also name itself. Only the opcodes tell the two apart. */
#include "partitioner/elf/line_program.h"

#include <fcntl.h>
#include <gelf.h>
#include <libdwarf/dwarf.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

#include "formats/base/le.h"

/* Past its end it gives zeros. */
typedef struct {
    const uint8_t *at, *end;
} cursor_t;

static void append_section(bytes_t *out, Elf_Scn *scn, const GElf_Shdr *header, bool is_gnu)
{
    if (is_gnu ? elf_compress_gnu(scn, 0, 0) < 0
               : (header->sh_flags & SHF_COMPRESSED) && elf_compress(scn, 0, 0) < 0)
        return;
    const Elf_Data *data = elf_getdata(scn, NULL);
    if (data && data->d_buf)
        bytes_append(out, data->d_buf, data->d_size);
}

bytes_t line_program_section(const char *elf_path)
{
    bytes_t bytes = {0};
    const int file = open(elf_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return bytes;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(file, ELF_C_READ, NULL);
    size_t names = 0;
    elf_getshdrstrndx(elf, &names);
    for (Elf_Scn *scn = NULL; bytes.count == 0 && (scn = elf_nextscn(elf, scn));) {
        GElf_Shdr header;
        const char *name =
            gelf_getshdr(scn, &header) ? elf_strptr(elf, names, header.sh_name) : NULL;
        if (name && (strcmp(name, ".debug_line") == 0 || strcmp(name, ".zdebug_line") == 0))
            append_section(&bytes, scn, &header, name[1] == 'z');
    }
    elf_end(elf);
    close(file);
    return bytes;
}

/* Moves on, and returns a cursor over what it passed. */
static cursor_t take_part(cursor_t *cursor, uint64_t size_bytes)
{
    const uint8_t *start = cursor->at;
    cursor->at += MIN(size_bytes, (uint64_t)(cursor->end - start));
    return (cursor_t){start, cursor->at};
}

static uint64_t take(cursor_t *cursor, size_t size_bytes)
{
    const cursor_t part = take_part(cursor, size_bytes);
    return le_get(part.at, (size_t)(part.end - part.at));
}

static uint64_t take_leb128(cursor_t *cursor)
{
    uint64_t value = 0;
    for (uint64_t scale = 1, byte = 0x80; byte >= 0x80; scale <<= 7) {
        byte = take(cursor, 1);
        value += (byte & 0x7f) * scale;
    }
    return value;
}

/* Leaves `table` at the opcodes, and returns how many operands each standard one has, from 1 on. */
static cursor_t take_header(cursor_t *table)
{
    uint64_t size_bytes = take(table, 4);
    const size_t offset_bytes = size_bytes == UINT32_MAX ? 8 : 4;
    if (offset_bytes == 8)
        size_bytes = take(table, 8);
    *table = take_part(table, size_bytes);
    take(table, 4); /* the version, and the sizes of an address and of a segment selector */
    cursor_t header = take_part(table, take(table, offset_bytes));
    take(&header, 5); /* how opcodes move the address and the line */
    const uint64_t first_special = take(&header, 1);
    return take_part(&header, MAX(first_special, 1) - 1);
}

void line_program_find_defaults(const bytes_t *section, uint64_t offset, bytes_t *is_default)
{
    is_default->count = 0;
    if (offset >= section->count)
        return;
    cursor_t table = {section->items + offset, section->items + section->count};
    const cursor_t operands = take_header(&table);
    for (bool is_named = false; table.at < table.end;) {
        const uint64_t opcode = take(&table, 1);
        if (opcode == 0) {
            cursor_t extended = take_part(&table, take_leb128(&table));
            if (take(&extended, 1) == DW_LNE_end_sequence) {
                PUSH(*is_default, !is_named);
                is_named = false;
            }
        } else if (opcode > (uint64_t)(operands.end - operands.at) || opcode == DW_LNS_copy) {
            PUSH(*is_default, !is_named);
        } else if (opcode == DW_LNS_fixed_advance_pc) {
            take(&table, 2);
        } else {
            is_named |= opcode == DW_LNS_set_file;
            for (uint8_t i = 0; i < operands.at[opcode - 1]; i++)
                take_leb128(&table);
        }
    }
}
