/* .debug_line is written anew: each table keeps its header, and each sequence is read into rows and
 * written stretch by stretch. Kept code keeps its rows. Paged code loses them, or a breakpoint on
 * its line would land in whatever comes next. A stub has the line of its block, but its last bytes
 * have the line of the call that returns to the next stub, where a debugger looks for it. */
#include <libdwarf/dwarf.h>

#include "packer/dwarf/dwarf.h"

enum { MOST_OPCODE = 255, STEP_BACK_BYTES = 2 };

/* Rows are shared by sequences that overlap, so a file could ask for any number of them. */
enum { MOST_OVERLAPS = 64 };

typedef struct {
    uint32_t address, file, line, column, isa, discriminator;
    bool is_statement, starts_block, ends_prologue, starts_epilogue;
} row_t;

typedef struct {
    const dwarf_t *dwarf;
    debug_section_t *section;
    uint64_t stretches_left;
    /* From the table's header. */
    uint32_t step_bytes, line_range, first_special;
    int32_t line_base;
    bool starts_as_statement;
    cursor_t operand_counts;
    /* The sequence that is being read. */
    VECTOR(row_t) rows;
    row_t read;
    uint8_t home;
    /* The one that is being written, if it is open. */
    row_t written;
    uint32_t written_end;
    bool is_open;
} lines_t;

static row_t first_row(const lines_t *lines)
{
    return (row_t){.file = 1, .line = 1, .is_statement = lines->starts_as_statement};
}

static void put_extended(bytes_t *out, uint8_t opcode, size_t operand_bytes)
{
    PUSH(*out, 0);
    leb_append_unsigned(out, operand_bytes + 1);
    PUSH(*out, opcode);
}

static void put_flag(bytes_t *out, uint8_t opcode, bool is_wanted)
{
    if (is_wanted)
        PUSH(*out, opcode);
}

static void put_change(bytes_t *out, uint8_t opcode, uint32_t from, uint32_t to)
{
    if (from == to)
        return;
    PUSH(*out, opcode);
    leb_append_unsigned(out, to);
}

/* Returns the steps that are still to be taken to the address. */
static uint32_t approach(lines_t *lines, uint32_t address)
{
    const uint32_t distance = address - lines->written.address;
    if (lines->is_open && address >= lines->written.address && distance % lines->step_bytes == 0)
        return distance / lines->step_bytes;
    put_extended(&lines->section->bytes, DW_LNE_set_address, DWARF_ADDRESS_BYTES);
    bytes_append_le(&lines->section->bytes, address, DWARF_ADDRESS_BYTES);
    return 0;
}

static void put_steps(lines_t *lines, uint32_t steps, int64_t line_steps)
{
    bytes_t *out = &lines->section->bytes;
    const int64_t rank = line_steps - lines->line_base;
    const int64_t special = lines->first_special + rank + (int64_t)steps * lines->line_range;
    if (rank >= 0 && rank < lines->line_range && special <= MOST_OPCODE) {
        PUSH(*out, (uint8_t)special);
        return;
    }
    put_change(out, DW_LNS_advance_pc, 0, steps);
    if (line_steps != 0) {
        PUSH(*out, DW_LNS_advance_line);
        leb_append_signed(out, line_steps);
    }
    PUSH(*out, DW_LNS_copy);
}

static void put_row(lines_t *lines, row_t row, uint32_t address)
{
    bytes_t *out = &lines->section->bytes;
    const row_t before = lines->is_open ? lines->written : first_row(lines);
    const uint32_t steps = approach(lines, address);
    put_change(out, DW_LNS_set_file, before.file, row.file);
    put_change(out, DW_LNS_set_column, before.column, row.column);
    put_change(out, DW_LNS_set_isa, before.isa, row.isa);
    put_flag(out, DW_LNS_negate_stmt, before.is_statement != row.is_statement);
    put_flag(out, DW_LNS_set_basic_block, row.starts_block);
    put_flag(out, DW_LNS_set_prologue_end, row.ends_prologue);
    put_flag(out, DW_LNS_set_epilogue_begin, row.starts_epilogue);
    if (row.discriminator) {
        size_t size_bytes = 1;
        while ((uint64_t)row.discriminator >> 7 * size_bytes)
            size_bytes++;
        put_extended(out, DW_LNE_set_discriminator, size_bytes);
        leb_append_unsigned(out, row.discriminator);
    }
    put_steps(lines, steps, (int64_t)row.line - before.line);
    lines->written = row;
    lines->written.address = address;
    lines->is_open = true;
}

/* For code that goes on in the line of a row. No breakpoint belongs there. */
static void put_sequel(lines_t *lines, row_t row, uint32_t address)
{
    row.is_statement = row.starts_block = row.ends_prologue = row.starts_epilogue = false;
    put_row(lines, row, address);
}

static void end_sequence(lines_t *lines)
{
    if (!lines->is_open)
        return;
    put_change(&lines->section->bytes, DW_LNS_advance_pc, 0, approach(lines, lines->written_end));
    put_extended(&lines->section->bytes, DW_LNE_end_sequence, 0);
    lines->is_open = false;
}

/* The rows from `first` to `after` start in the part of a stretch from `start` to `end`. */
typedef struct {
    uint32_t start, end;
    size_t first, after;
} part_t;

static void put_kept(lines_t *lines, part_t part, uint32_t address)
{
    const row_t *rows = lines->rows.items;
    if (part.first == part.after || rows[part.first].address > part.start)
        put_sequel(lines, rows[part.first - 1], address);
    for (size_t i = part.first; i < part.after; i++)
        put_row(lines, rows[i], address + (rows[i].address - part.start));
    lines->written_end = address + (part.end - part.start);
}

/* GDB takes a function's second row for the end of its prologue, so a stub has two at its start. */
static void put_skeleton(lines_t *lines, part_t part, uint32_t address, uint32_t size_bytes)
{
    const row_t *rows = lines->rows.items;
    size_t next = part.first;
    while (next < part.after && rows[next].address == part.start)
        next++;
    for (size_t i = part.first; size_bytes > STEP_BACK_BYTES && i < next; i++)
        put_row(lines, rows[i], address);
    if (size_bytes > STEP_BACK_BYTES && next == part.first)
        put_sequel(lines, rows[next - 1], address);
    else if (size_bytes > STEP_BACK_BYTES && next == part.first + 1)
        put_row(lines, rows[next - 1], address);
    put_sequel(lines, rows[part.after - 1],
               address + MAX(size_bytes, STEP_BACK_BYTES) - STEP_BACK_BYTES);
    lines->written_end = address + size_bytes;
}

static void close_moving(lines_t *lines, uint32_t end)
{
    const image_squeeze_t *squeeze = lines->dwarf->code->squeeze;
    const row_t *rows = lines->rows.items;
    part_t part = {0};
    for (uint32_t i = dwarf_stretch_from(lines->dwarf, rows->address);
         i < squeeze->flash_count && squeeze->stretches.items[i].address < end; i++) {
        const squeeze_stretch_t *stretch = &squeeze->stretches.items[i];
        if (lines->stretches_left == 0) {
            lines->section->problem = "describes the same code too many times";
            return;
        }
        lines->stretches_left--;
        part.start = MAX(stretch->address, rows->address);
        part.end = MIN(stretch->address + stretch->old_bytes, end);
        for (part.first = part.after;
             part.first < lines->rows.count && rows[part.first].address < part.start;)
            part.first++;
        for (part.after = part.first;
             part.after < lines->rows.count && rows[part.after].address < part.end;)
            part.after++;
        const code_t code = {part.start, HOME_MOVING, 0};
        const uint32_t address = dwarf_new_address(lines->dwarf, code);
        const uint32_t size_bytes = dwarf_new_length(lines->dwarf, code, part.end - part.start);
        if (stretch->kind == SQUEEZE_RUNTIME || stretch->kind == SQUEEZE_GAP)
            end_sequence(lines);
        else if (size_bytes > 0 && stretch->kind == SQUEEZE_KEPT)
            put_kept(lines, part, address);
        else if (size_bytes > 0)
            put_skeleton(lines, part, address, size_bytes);
    }
}

static void close_sequence(lines_t *lines)
{
    const uint32_t end = lines->read.address;
    if (lines->rows.count > 0 && lines->rows.items->address < end) {
        const uint32_t start = lines->rows.items->address;
        if (lines->home == HOME_MOVING)
            close_moving(lines, end);
        else if (lines->home == HOME_FIXED)
            put_kept(lines, (part_t){start, end, 0, lines->rows.count}, start);
        end_sequence(lines);
    }
    lines->rows.count = 0;
}

/* An assembler may go back to an earlier address, which is as good as a new sequence. */
static void take_row(lines_t *lines)
{
    row_t *row = &lines->read;
    if (lines->rows.count > 0 && row->address < lines->rows.items[lines->rows.count - 1].address) {
        const uint32_t address = row->address;
        row->address = lines->rows.items[lines->rows.count - 1].address;
        close_sequence(lines);
        row->address = address;
    }
    PUSH(lines->rows, *row);
    row->discriminator = 0;
    row->starts_block = row->ends_prologue = row->starts_epilogue = false;
}

static void take_extended(lines_t *lines, cursor_t *program)
{
    const size_t start = program->at - 1;
    cursor_t operands = cursor_part(program, cursor_uleb(program));
    const uint64_t opcode = cursor_has_more(&operands) ? cursor_fixed(&operands, 1) : 0;
    if (opcode == DW_LNE_end_sequence) {
        close_sequence(lines);
        lines->read = first_row(lines);
        lines->home = HOME_NONE;
    } else if (opcode == DW_LNE_set_address) {
        cursor_require_address_bytes(program, operands.end - operands.at);
        const code_t code = dwarf_take_code(lines->dwarf, lines->section, &operands);
        if (code.home != lines->home)
            close_sequence(lines);
        lines->read.address = code.address;
        lines->home = code.home;
    } else if (opcode == DW_LNE_set_discriminator) {
        lines->read.discriminator = (uint32_t)cursor_uleb(&operands);
    } else if (opcode == DW_LNE_define_file) {
        bytes_append(&lines->section->bytes, program->bytes + start, program->at - start);
    }
}

static void skip_unknown(const lines_t *lines, cursor_t *program, uint32_t opcode)
{
    cursor_t counts = lines->operand_counts;
    cursor_part(&counts, opcode - 1);
    for (uint64_t left = cursor_fixed(&counts, 1); left > 0; left--)
        cursor_uleb(program);
}

static void take_standard(lines_t *lines, cursor_t *program, uint32_t opcode)
{
    row_t *row = &lines->read;
    switch (opcode) {
    case DW_LNS_copy:
        take_row(lines);
        break;
    case DW_LNS_advance_pc:
        row->address += (uint32_t)cursor_uleb(program) * lines->step_bytes;
        break;
    case DW_LNS_const_add_pc:
        row->address +=
            (MOST_OPCODE - lines->first_special) / lines->line_range * lines->step_bytes;
        break;
    case DW_LNS_fixed_advance_pc:
        row->address += (uint32_t)cursor_fixed(program, 2);
        break;
    case DW_LNS_advance_line:
        row->line += (uint32_t)cursor_sleb(program);
        break;
    case DW_LNS_set_file:
        row->file = (uint32_t)cursor_uleb(program);
        break;
    case DW_LNS_set_column:
        row->column = (uint32_t)cursor_uleb(program);
        break;
    case DW_LNS_set_isa:
        row->isa = (uint32_t)cursor_uleb(program);
        break;
    case DW_LNS_negate_stmt:
        row->is_statement = !row->is_statement;
        break;
    case DW_LNS_set_basic_block:
        row->starts_block = true;
        break;
    case DW_LNS_set_prologue_end:
        row->ends_prologue = true;
        break;
    case DW_LNS_set_epilogue_begin:
        row->starts_epilogue = true;
        break;
    default:
        skip_unknown(lines, program, opcode);
    }
}

static void take_opcode(lines_t *lines, cursor_t *program)
{
    const uint32_t opcode = (uint32_t)cursor_fixed(program, 1);
    if (opcode >= lines->first_special) {
        const uint32_t rank = opcode - lines->first_special;
        lines->read.address += rank / lines->line_range * lines->step_bytes;
        lines->read.line += (uint32_t)lines->line_base + rank % lines->line_range;
        take_row(lines);
    } else if (opcode == 0) {
        take_extended(lines, program);
    } else {
        take_standard(lines, program, opcode);
    }
}

static void read_header(lines_t *lines, cursor_t *table, size_t offset_bytes)
{
    const uint64_t version = cursor_fixed(table, 2);
    if (version < 2 || version > 5)
        cursor_refuse(table, "is not of DWARF 2 to 5");
    if (version == 5)
        cursor_part(table, 2); /* the sizes of an address and of a segment */
    cursor_t header = cursor_part(table, cursor_fixed(table, offset_bytes));
    lines->step_bytes = (uint32_t)cursor_fixed(&header, 1);
    if (version >= 4 && cursor_fixed(&header, 1) > 1)
        cursor_refuse(table, "has several operations in an instruction");
    lines->starts_as_statement = cursor_fixed(&header, 1);
    lines->line_base = (int32_t)(cursor_fixed(&header, 1) ^ 0x80) - 0x80;
    lines->line_range = (uint32_t)cursor_fixed(&header, 1);
    lines->first_special = (uint32_t)cursor_fixed(&header, 1);
    lines->operand_counts = header;
    cursor_require(table, lines->step_bytes > 0 && lines->line_range > 0 &&
                              lines->first_special > DW_LNS_fixed_advance_pc);
}

static void close_table(lines_t *lines, cursor_t *cursor)
{
    bytes_t *out = &lines->section->bytes;
    PUSH(lines->section->shifts, (debug_shift_t){(uint32_t)cursor->at, (uint32_t)out->count});
    size_t offset_bytes = 0;
    cursor_t table = cursor_unit(cursor, &offset_bytes);
    const size_t header = table.at;
    if (!cursor_has_more(&table))
        return;
    read_header(lines, &table, offset_bytes);
    const size_t start = unit_begin(out, offset_bytes);
    bytes_append(out, table.bytes + header, table.at - header);
    lines->read = first_row(lines);
    lines->home = HOME_NONE;
    while (cursor_has_more(&table))
        take_opcode(lines, &table);
    close_sequence(lines);
    unit_finish(out, start, offset_bytes);
}

void dwarf_close_lines(const dwarf_t *dwarf)
{
    debug_section_t *section = &dwarf->sections.items[DEBUG_LINE];
    lines_t lines = {.dwarf = dwarf,
                     .section = section,
                     .stretches_left = section->old.count +
                                       (uint64_t)MOST_OVERLAPS * dwarf->code->squeeze->flash_count};
    section->bytes.count = 0;
    for (cursor_t cursor = dwarf_cursor(section, 0); cursor_has_more(&cursor);)
        close_table(&lines, &cursor);
    free(lines.rows.items);
}
