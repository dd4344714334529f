/* libdwarf reads .eh_frame but not the language-specific tables that it points to, and it does not
 * say where their pointers lie, which a relative pointer needs. So both are read here. */
#include "partitioner/elf/frames.h"

#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"

enum {
    POINTER_OMITTED = 0xff,
    POINTER_FORMAT = 0x0f,
    POINTER_SIGNED = 0x08,
    POINTER_BASE = 0xf0,
    POINTER_INDIRECT = 0x80,
    POINTER_RELATIVE = 0x10,
    FORMAT_LEB128 = 1
};

enum { LEAST_CALL_SITE_BYTES = 4 };

typedef struct {
    const binary_t *binary;
    const section_t *section;
    uint64_t at;
} cursor_t;

/* What a common information entry says about the function entries that use it. */
typedef struct {
    uint8_t code_encoding, table_encoding;
} common_t;

/* A function's language-specific table. */
typedef struct {
    uint64_t address, function;
} table_t;

typedef VECTOR(table_t) tables_t;

static _Noreturn void unreadable(const binary_t *binary)
{
    fail("%s: its unwind tables are damaged or of an unknown kind; build it again", binary->path);
}

static cursor_t cursor_at(const binary_t *binary, uint64_t address)
{
    const section_t *section = binary_section_at(binary, address);
    if (!section)
        unreadable(binary);
    return (cursor_t){binary, section, address - section->address};
}

static uint64_t take(cursor_t *cursor, size_t size_bytes)
{
    const section_t *section = cursor->section;
    if (cursor->at > section->size_bytes || size_bytes > section->size_bytes - cursor->at)
        unreadable(cursor->binary);
    cursor->at += size_bytes;
    return le_get(section->bytes + cursor->at - size_bytes, size_bytes);
}

static uint64_t extend_sign(uint64_t value, unsigned bits)
{
    return bits < 64 && value >> (bits - 1) ? value | UINT64_MAX << bits : value;
}

static uint64_t take_leb128(cursor_t *cursor, bool is_signed)
{
    uint64_t value = 0;
    for (unsigned bits = 0; bits < 64;) {
        const uint64_t byte = take(cursor, 1);
        value |= (byte & 0x7f) << bits;
        bits += 7;
        if (byte < 0x80)
            return is_signed ? extend_sign(value, bits) : value;
    }
    unreadable(cursor->binary);
}

/* An indirect pointer is refused: what it points at may be filled in only as the program loads. */
static uint64_t take_pointer(cursor_t *cursor, uint8_t encoding)
{
    const uint64_t here = cursor->section->address + cursor->at;
    const unsigned format = encoding & POINTER_FORMAT & ~POINTER_SIGNED;
    const unsigned base = encoding & POINTER_BASE;
    if (format > 4 || base > POINTER_RELATIVE)
        unreadable(cursor->binary);
    uint64_t value;
    if (format == FORMAT_LEB128) {
        value = take_leb128(cursor, encoding & POINTER_SIGNED);
    } else {
        const size_t width = format == 0
                                 ? gelf_fsize(cursor->binary->elf, ELF_T_ADDR, 1, EV_CURRENT)
                                 : (size_t)1 << (format - 1);
        value = take(cursor, width);
        value = encoding & POINTER_SIGNED ? extend_sign(value, (unsigned)width * 8) : value;
    }
    return value != 0 && base == POINTER_RELATIVE ? here + value : value;
}

/* An entry's length takes 4 bytes, or 8 more if those are all ones. */
static uint64_t take_length(cursor_t *cursor)
{
    uint64_t size_bytes = take(cursor, 4);
    if (size_bytes == UINT32_MAX)
        size_bytes = take(cursor, 8);
    if (size_bytes > cursor->section->size_bytes - cursor->at)
        unreadable(cursor->binary);
    return size_bytes;
}

static common_t read_common(cursor_t cursor)
{
    common_t common = {.table_encoding = POINTER_OMITTED};
    take_length(&cursor);
    if (take(&cursor, 4) != 0)
        unreadable(cursor.binary);
    const uint64_t version = take(&cursor, 1);
    const char *letters = (const char *)cursor.section->bytes + cursor.at;
    while (take(&cursor, 1) != 0)
        continue;
    if (letters[0] != 'z')
        return common;
    if (version >= 4)
        take(&cursor, 2);        /* sizes of an address and of a segment selector */
    take_leb128(&cursor, false); /* code alignment */
    take_leb128(&cursor, true);  /* data alignment */
    (void)(version == 1 ? take(&cursor, 1) : take_leb128(&cursor, false));
    take_leb128(&cursor, false); /* length of what follows */
    for (const char *letter = letters + 1; *letter; letter++) {
        if (*letter == 'R')
            common.code_encoding = (uint8_t)take(&cursor, 1);
        else if (*letter == 'L')
            common.table_encoding = (uint8_t)take(&cursor, 1);
        else if (*letter == 'P')
            take_pointer(&cursor, (uint8_t)(take(&cursor, 1) & ~(unsigned)POINTER_INDIRECT));
    }
    return common;
}

/* When clang splits a function, each part has a table whose stated length runs on over those of the
 * later parts. So the call sites also end at `next_table`, less its padding. */
static void read_landing_pads(frames_t *frames, const binary_t *binary, table_t table,
                              uint64_t next_table)
{
    cursor_t cursor = cursor_at(binary, table.address);
    const uint8_t base_encoding = (uint8_t)take(&cursor, 1);
    const uint64_t base =
        base_encoding == POINTER_OMITTED ? table.function : take_pointer(&cursor, base_encoding);
    if (take(&cursor, 1) != POINTER_OMITTED)
        take_leb128(&cursor, false); /* offset of the type table */
    const uint8_t encoding = (uint8_t)take(&cursor, 1);
    const uint64_t size_bytes = take_leb128(&cursor, false);
    for (const uint64_t start = cursor.at;
         cursor.at - start < size_bytes &&
         cursor.section->address + cursor.at + LEAST_CALL_SITE_BYTES <= next_table;) {
        take_pointer(&cursor, encoding); /* start of the call site */
        take_pointer(&cursor, encoding); /* its length */
        const uint64_t pad = take_pointer(&cursor, encoding);
        take_leb128(&cursor, false); /* action */
        if (pad != 0)
            PUSH(frames->landing_pads, base + pad);
    }
}

static void read_function(frames_t *frames, tables_t *tables, cursor_t cursor, common_t common)
{
    frame_t frame;
    frame.address = take_pointer(&cursor, common.code_encoding);
    frame.size_bytes = take_pointer(&cursor, common.code_encoding & POINTER_FORMAT);
    if (frame.address == 0 || frame.size_bytes == 0)
        return; /* left over from code that the linker dropped */
    PUSH(frames->functions, frame);
    if (common.table_encoding == POINTER_OMITTED || take_leb128(&cursor, false) == 0)
        return;
    const uint64_t table = take_pointer(&cursor, common.table_encoding);
    if (table != 0)
        PUSH(*tables, (table_t){table, frame.address});
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const table_t *)a)->address, ((const table_t *)b)->address);
}

/* Functions may share a table. */
static void read_tables(frames_t *frames, const binary_t *binary, tables_t *tables)
{
    SORT(*tables, by_address);
    uint64_t next_table = UINT64_MAX;
    for (size_t i = tables->count; i-- > 0;) {
        const table_t *table = &tables->items[i];
        if (i + 1 < tables->count && table[1].address != table->address)
            next_table = table[1].address;
        read_landing_pads(frames, binary, *table, next_table);
    }
}

/* The unwinder goes by the program header, whatever the section is called. */
static cursor_t find_entries(const binary_t *binary)
{
    const section_t *named = binary_section_named(binary, ".eh_frame");
    for (size_t i = 0; !named && i < binary->segments.count; i++) {
        const GElf_Phdr *segment = &binary->segments.items[i];
        if (segment->p_type != PT_GNU_EH_FRAME || !binary_section_at(binary, segment->p_vaddr))
            continue;
        cursor_t index = cursor_at(binary, segment->p_vaddr);
        /* Its version, the encoding of this pointer, and two more for its table. */
        const uint8_t encoding = (uint8_t)(take(&index, 4) >> 8);
        const uint64_t address = take_pointer(&index, encoding);
        if (binary_section_at(binary, address))
            return cursor_at(binary, address);
    }
    return (cursor_t){binary, named, 0};
}

frames_t frames_read(const binary_t *binary)
{
    frames_t frames = {0};
    tables_t tables = {0};
    cursor_t cursor = find_entries(binary);
    while (cursor.section && cursor.at + 8 <= cursor.section->size_bytes) {
        const uint64_t size_bytes = take_length(&cursor);
        const uint64_t start = cursor.at;
        const uint64_t distance = size_bytes ? take(&cursor, 4) : 0;
        if (distance != 0)
            read_function(&frames, &tables, cursor,
                          read_common((cursor_t){binary, cursor.section, start - distance}));
        cursor.at = start + size_bytes;
    }
    read_tables(&frames, binary, &tables);
    free(tables.items);
    return frames;
}
