/* Source positions. Every line table is read once into one sorted array of address ranges, and
 * libdwarf is closed again. libdw would not do: it sorts rows by address, which mixes discarded
 * functions with code near address 0. */
#include "partitioner/elf/source.h"

#include <search.h>
#include <string.h>

#include "common/memory.h"
#include "partitioner/elf/debug_info.h"
#include "partitioner/elf/line_program.h"

enum { MAX_FILES_IN_TABLE = 1 << 20 };

struct source_lines {
    VECTOR(source_range_t) ranges;
    void *names; /* a tsearch tree that owns each file name once */
};

typedef struct {
    source_lines_t *lines;
    debug_info_t info;
    VECTOR(const char *) files;  /* of the current table, by number; NULL until needed */
    bytes_t section, is_default; /* see line_program.h */
    const char *default_file;
} reader_t;

static bool succeeded(reader_t *reader, int result)
{
    return debug_info_ok(&reader->info, result);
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

static const char *file_of(reader_t *reader, Dwarf_Line row, size_t index)
{
    if (index < reader->is_default.count && reader->is_default.items[index])
        return reader->default_file;
    Dwarf_Unsigned number;
    if (!succeeded(reader, dwarf_line_srcfileno(row, &number, &reader->info.error)) ||
        number >= MAX_FILES_IN_TABLE)
        return NULL;
    while (reader->files.count <= number)
        PUSH(reader->files, NULL);
    char *name;
    if (!reader->files.items[number] &&
        succeeded(reader, dwarf_linesrc(row, &name, &reader->info.error))) {
        reader->files.items[number] = intern(reader->lines, name);
        dwarf_dealloc(reader->info.debug, name, DW_DLA_STRING);
    }
    return reader->files.items[number];
}

/* Line 0 marks code that the compiler made up. */
static void add_range(reader_t *reader, Dwarf_Line row, size_t index, uint64_t start, uint64_t end)
{
    Dwarf_Unsigned line;
    if (end <= start || end - start > UINT32_MAX ||
        !succeeded(reader, dwarf_lineno(row, &line, &reader->info.error)) || line == 0 ||
        line > UINT32_MAX)
        return;
    const char *file = file_of(reader, row, index);
    Dwarf_Unsigned column = 0;
    if (file && succeeded(reader, dwarf_lineoff_b(row, &column, &reader->info.error)))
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
        if (!succeeded(reader, dwarf_lineaddr(rows[i], &address, &reader->info.error)) ||
            !succeeded(reader, dwarf_lineendsequence(rows[i], &ends, &reader->info.error)))
            return;
        if (!in_sequence)
            discarded = marks_discarded_code(address);
        else if (!discarded)
            add_range(reader, rows[i - 1], (size_t)i - 1, previous, address);
        previous = address;
        in_sequence = !ends;
    }
}

static const char *file_one_of(reader_t *reader, Dwarf_Die unit)
{
    char **names;
    Dwarf_Signed count;
    if (!succeeded(reader, dwarf_srcfiles(unit, &names, &count, &reader->info.error)))
        return NULL;
    const char *name = count > 1 ? intern(reader->lines, names[1]) : NULL;
    for (Dwarf_Signed i = 0; i < count; i++)
        dwarf_dealloc(reader->info.debug, names[i], DW_DLA_STRING);
    dwarf_dealloc(reader->info.debug, names, DW_DLA_LIST);
    return name;
}

static void find_default_rows(reader_t *reader, Dwarf_Die unit)
{
    Dwarf_Attribute attribute;
    Dwarf_Off offset;
    reader->default_file = file_one_of(reader, unit);
    if (!reader->default_file ||
        !succeeded(reader, dwarf_attr(unit, DW_AT_stmt_list, &attribute, &reader->info.error)))
        return;
    if (succeeded(reader, dwarf_global_formref(attribute, &offset, &reader->info.error)))
        line_program_find_defaults(&reader->section, offset, &reader->is_default);
    dwarf_dealloc_attribute(attribute);
}

static void read_table(void *context, Dwarf_Die unit)
{
    reader_t *reader = context;
    Dwarf_Unsigned version;
    Dwarf_Small table_count;
    Dwarf_Line_Context table;
    if (!succeeded(reader,
                   dwarf_srclines_b(unit, &version, &table_count, &table, &reader->info.error)))
        return;
    Dwarf_Line *rows;
    Dwarf_Signed count;
    reader->files.count = reader->is_default.count = 0;
    if (version == 5)
        find_default_rows(reader, unit);
    if (succeeded(reader,
                  dwarf_srclines_from_linecontext(table, &rows, &count, &reader->info.error)))
        read_rows(reader, rows, count);
    dwarf_srclines_dealloc_b(table);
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
    reader_t reader = {.lines = lines, .section = line_program_section(elf_path)};
    debug_info_each_unit(&reader.info, elf_path, read_table, &reader);
    free(reader.files.items);
    free(reader.section.items);
    free(reader.is_default.items);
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
