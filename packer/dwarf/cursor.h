/* Reading and writing DWARF's numbers. */
#ifndef PACKER_DWARF_CURSOR_H
#define PACKER_DWARF_CURSOR_H

#include <stdbool.h>

#include "common/memory.h"

enum { DWARF_ADDRESS_BYTES = 4 };

/* Past its end it gives zeros and sets `*problem`, so a reader checks once, when it has finished.
 * `at` and `end` count from the start of the section. */
typedef struct {
    const uint8_t *bytes;
    size_t at, end;
    const char **problem;
} cursor_t;

/* Keeps the first problem, and ends the cursor. */
void cursor_refuse(cursor_t *cursor, const char *problem);
void cursor_require(cursor_t *cursor, bool is_sound);

static inline bool cursor_has_more(const cursor_t *cursor)
{
    return cursor->at < cursor->end && !*cursor->problem;
}

/* These two move on, and return a cursor over what they passed. The second reads a length, which
 * also says how wide the unit's offsets are. */
cursor_t cursor_part(cursor_t *cursor, uint64_t size_bytes);
cursor_t cursor_unit(cursor_t *cursor, size_t *offset_bytes);

uint64_t cursor_fixed(cursor_t *cursor, size_t size_bytes);
uint64_t cursor_uleb(cursor_t *cursor);
uint64_t cursor_sleb(cursor_t *cursor); /* in two's complement */
uint32_t cursor_address(cursor_t *cursor);
void cursor_skip_string(cursor_t *cursor);
void cursor_require_address_bytes(cursor_t *cursor, uint64_t address_bytes);

void leb_append_unsigned(bytes_t *out, uint64_t value);
void leb_append_signed(bytes_t *out, int64_t value);

/* Fills exactly `size_bytes`, or returns false and writes nothing. */
bool leb_put_padded(uint8_t *to, size_t size_bytes, uint64_t value);

/* Appends room for a unit's length, and returns where the unit goes on. The second fills it in. */
size_t unit_begin(bytes_t *out, size_t offset_bytes);
void unit_finish(bytes_t *out, size_t start, size_t offset_bytes);

#endif
