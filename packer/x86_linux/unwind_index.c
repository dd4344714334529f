/* The table is a header, the distance to .eh_frame, a count, and sorted rows of two distances from
 * the table's start: to some code, and to its entry. Linkers all use the same encodings for these.
 */
#include "packer/x86_linux/unwind_index.h"

#include <string.h>

#include "formats/base/le.h"

enum { FRAMES_AT = 4, COUNT_AT = 8, ROWS_AT = 12, FIELD_BYTES = 4, ROW_BYTES = 8 };

static const uint8_t HEADER[] = {1, 0x1b, 0x03, 0x3b};

size_t unwind_index_append(bytes_t *segment, const binary_t *binary, uint64_t address,
                           uint64_t entry)
{
    const section_t *old = binary_section_named(binary, ".eh_frame_hdr");
    if (!binary->has_interpreter || !old || old->size_bytes < ROWS_AT ||
        memcmp(old->bytes, HEADER, sizeof HEADER) != 0)
        return 0;
    const uint64_t count = le_get32(old->bytes + COUNT_AT);
    if (count > (old->size_bytes - ROWS_AT) / ROW_BYTES)
        return 0;
    bytes_align(segment, FIELD_BYTES);
    const size_t start = bytes_append(segment, HEADER, sizeof HEADER);
    const uint64_t here = address + start;
    const uint64_t moved = here - old->address;
    bytes_append_le(segment, le_get32(old->bytes + FRAMES_AT) - moved, FIELD_BYTES);
    bytes_append_le(segment, count + 1, FIELD_BYTES);
    for (uint64_t at = ROWS_AT; at < ROWS_AT + count * ROW_BYTES; at += FIELD_BYTES)
        bytes_append_le(segment, le_get32(old->bytes + at) - moved, FIELD_BYTES);
    bytes_append_le(segment, address - here, FIELD_BYTES);
    bytes_append_le(segment, entry - here, FIELD_BYTES);
    return start;
}
