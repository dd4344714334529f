/* Source positions. Every line table is read once into one sorted array of address ranges, and
 * libdwarf is closed again. With split debug info the line table stays in the program, so no other
 * file is opened. */
#include "partitioner/source.h"

#include <fcntl.h>
#include <libdwarf/libdwarf.h>
#include <search.h>
#include <string.h>
#include <unistd.h>

#include "common/memory.h"

enum { MAX_FILES_IN_TABLE = 1 << 20 };

struct source_lines {
    VECTOR(source_range_t) ranges;
    void *names; /* a tsearch tree that owns each file name once */
};

typedef struct {
    source_lines_t *lines;
    Dwarf_Debug debug;
    Dwarf_Error error;
    VECTOR(const char *) files; /* of the current table, by number; NULL until needed */
} reader_t;

static bool succeeded(reader_t *reader, int result)
{
    if (result == DW_DLV_ERROR)
        dwarf_dealloc_error(reader->debug, reader->error);
    reader->error = NULL;
    return result == DW_DLV_OK;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static const char *intern(source_lines_t *lines, const char *name)
{
    char *copy = memory_format("%s", name);
    char *const *node = tsearch(copy, &lines->names, compare_names);
    if (!node || *node != copy)
        free(copy);
    return node ? *node : NULL;
}

static const char *file_of(reader_t *reader, Dwarf_Line row)
{
    Dwarf_Unsigned number;
    if (!succeeded(reader, dwarf_line_srcfileno(row, &number, &reader->error)) ||
        number >= MAX_FILES_IN_TABLE)
        return NULL;
    while (reader->files.count <= number)
        PUSH(reader->files, NULL);
    char *name;
    if (!reader->files.items[number] &&
        succeeded(reader, dwarf_linesrc(row, &name, &reader->error))) {
        reader->files.items[number] = intern(reader->lines, name);
        dwarf_dealloc(reader->debug, name, DW_DLA_STRING);
    }
    return reader->files.items[number];
}

/* Line 0 marks code that the compiler made up. */
static void add_range(reader_t *reader, Dwarf_Line row, uint64_t start, uint64_t end)
{
    Dwarf_Unsigned line;
    if (end <= start || end - start > UINT32_MAX ||
        !succeeded(reader, dwarf_lineno(row, &line, &reader->error)) || line == 0 ||
        line > UINT32_MAX)
        return;
    const char *file = file_of(reader, row);
    Dwarf_Unsigned column = 0;
    if (file && succeeded(reader, dwarf_lineoff_b(row, &column, &reader->error)))
        PUSH(reader->lines->ranges, (source_range_t){start, (uint32_t)(end - start), (uint32_t)line,
                                                     (uint32_t)column, file});
}

/* Linkers leave the rows of discarded functions in place, starting from one of these. */
static bool marks_discarded_code(uint64_t address)
{
    return address == 0 || address == UINT32_MAX || address == UINT64_MAX;
}

/* A row lasts until the next row of its sequence. */
static void read_rows(reader_t *reader, const Dwarf_Line *rows, Dwarf_Signed count)
{
    bool in_sequence = false;
    bool discarded = false;
    Dwarf_Addr previous = 0;
    for (Dwarf_Signed i = 0; i < count; i++) {
        Dwarf_Addr address;
        Dwarf_Bool ends;
        if (!succeeded(reader, dwarf_lineaddr(rows[i], &address, &reader->error)) ||
            !succeeded(reader, dwarf_lineendsequence(rows[i], &ends, &reader->error)))
            return;
        if (!in_sequence)
            discarded = marks_discarded_code(address);
        else if (!discarded)
            add_range(reader, rows[i - 1], previous, address);
        previous = address;
        in_sequence = !ends;
    }
}

static void read_table(reader_t *reader, Dwarf_Die unit)
{
    Dwarf_Unsigned version;
    Dwarf_Small table_count;
    Dwarf_Line_Context table;
    if (!succeeded(reader, dwarf_srclines_b(unit, &version, &table_count, &table, &reader->error)))
        return;
    Dwarf_Line *rows;
    Dwarf_Signed count;
    reader->files.count = 0;
    if (succeeded(reader, dwarf_srclines_from_linecontext(table, &rows, &count, &reader->error)))
        read_rows(reader, rows, count);
    dwarf_srclines_dealloc_b(table);
}

static bool enter_next_unit(reader_t *reader)
{
    Dwarf_Unsigned next;
    Dwarf_Half type;
    return succeeded(reader,
                     dwarf_next_cu_header_d(reader->debug, true, NULL, NULL, NULL, NULL, NULL, NULL,
                                            NULL, NULL, &next, &type, &reader->error));
}

static void read_file(source_lines_t *lines, int file)
{
    reader_t reader = {.lines = lines};
    if (!succeeded(&reader, dwarf_init_b(file, DW_DLC_READ, DW_GROUPNUMBER_BASE, NULL, NULL,
                                         &reader.debug, &reader.error)))
        return;
    while (enter_next_unit(&reader)) {
        Dwarf_Die unit;
        if (!succeeded(&reader, dwarf_siblingof_b(reader.debug, NULL, true, &unit, &reader.error)))
            continue;
        read_table(&reader, unit);
        dwarf_dealloc_die(unit);
    }
    dwarf_finish(reader.debug, &reader.error);
    free(reader.files.items);
}

/* A total order, because folded functions share addresses and qsort is not stable. */
static int compare_ranges(const void *left, const void *right)
{
    const source_range_t *a = left;
    const source_range_t *b = right;
    if (a->start != b->start)
        return COMPARE(a->start, b->start);
    if (a->size_bytes != b->size_bytes)
        return COMPARE(a->size_bytes, b->size_bytes);
    if (a->line != b->line)
        return COMPARE(a->line, b->line);
    return a->file != b->file ? strcmp(a->file, b->file) : COMPARE(a->column, b->column);
}

source_lines_t *source_open(const char *elf_path)
{
    source_lines_t *lines = NEW(source_lines_t, 1);
    const int file = open(elf_path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return lines;
    read_file(lines, file);
    close(file);
    SORT(lines->ranges, compare_ranges);
    return lines;
}

bool source_find(const source_lines_t *lines, uint64_t address, const char **file, uint32_t *line)
{
    size_t low = 0;
    for (size_t high = lines->ranges.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (lines->ranges.items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    const source_range_t *range = low > 0 ? &lines->ranges.items[low - 1] : NULL;
    if (!range || address - range->start >= range->size_bytes)
        return false;
    *file = range->file;
    *line = range->line;
    return true;
}

const source_range_t *source_ranges(const source_lines_t *lines, size_t *count)
{
    *count = lines->ranges.count;
    return lines->ranges.items;
}

void source_close(source_lines_t *lines)
{
    if (!lines)
        return;
    tdestroy(lines->names, free);
    free(lines->ranges.items);
    free(lines);
}
