#include "packer/dwarf/counts.h"

#include <libdwarf/dwarf.h>
#include <string.h>

#include "packer/dwarf/cursor.h"

enum { VERSION = 4, OFFSET_BYTES = 4, FIELD_BYTES = 4 };
enum { UNIT = 1, NUMBER, STRUCTURE, FIELD, VARIABLE };

/* As in runtime/include/fragrt.h. */
static const char *const FIELDS[] = {"misses", "bytes_loaded", "evictions", "lookups",
                                     "buffer_bytes"};

/* clang-format off */
static const uint8_t ABBREVIATIONS[] = {
    UNIT, DW_TAG_compile_unit, DW_CHILDREN_yes, DW_AT_name, DW_FORM_string,
        DW_AT_language, DW_FORM_data1, 0, 0,
    NUMBER, DW_TAG_base_type, DW_CHILDREN_no, DW_AT_name, DW_FORM_string,
        DW_AT_byte_size, DW_FORM_data1, DW_AT_encoding, DW_FORM_data1, 0, 0,
    STRUCTURE, DW_TAG_structure_type, DW_CHILDREN_yes, DW_AT_name, DW_FORM_string,
        DW_AT_byte_size, DW_FORM_data1, 0, 0,
    FIELD, DW_TAG_member, DW_CHILDREN_no, DW_AT_name, DW_FORM_string,
        DW_AT_type, DW_FORM_ref1, DW_AT_data_member_location, DW_FORM_data1, 0, 0,
    VARIABLE, DW_TAG_variable, DW_CHILDREN_no, DW_AT_name, DW_FORM_string,
        DW_AT_type, DW_FORM_ref1, DW_AT_external, DW_FORM_flag_present,
        DW_AT_location, DW_FORM_exprloc, 0, 0,
    0};
/* clang-format on */

/* Every entry has a name and then a byte. Returns its offset. */
static size_t put_entry(bytes_t *info, uint8_t code, const char *name, size_t byte)
{
    const size_t offset = PUSH(*info, code);
    bytes_append(info, name, strlen(name) + 1);
    PUSH(*info, (uint8_t)byte);
    return offset;
}

void dwarf_describe_counts(bytes_t *info, bytes_t *abbreviations, uint32_t address)
{
    const size_t unit = info->count;
    const size_t start = unit_begin(info, OFFSET_BYTES);
    bytes_append_le(info, VERSION, 2);
    bytes_append_le(info, bytes_append(abbreviations, ABBREVIATIONS, sizeof ABBREVIATIONS),
                    OFFSET_BYTES);
    PUSH(*info, DWARF_ADDRESS_BYTES);
    put_entry(info, UNIT, "fragrt", DW_LANG_C99);
    const size_t number = put_entry(info, NUMBER, "unsigned int", FIELD_BYTES) - unit;
    PUSH(*info, DW_ATE_unsigned);
    const size_t type =
        put_entry(info, STRUCTURE, "fragrt_counts", FIELD_BYTES * COUNT_OF(FIELDS)) - unit;
    for (size_t i = 0; i < COUNT_OF(FIELDS); i++) {
        put_entry(info, FIELD, FIELDS[i], number);
        PUSH(*info, (uint8_t)(FIELD_BYTES * i));
    }
    PUSH(*info, 0);
    put_entry(info, VARIABLE, "fragrt_counts", type);
    PUSH(*info, 1 + DWARF_ADDRESS_BYTES);
    PUSH(*info, DW_OP_addr);
    bytes_append_le(info, address, DWARF_ADDRESS_BYTES);
    PUSH(*info, 0);
    unit_finish(info, start, OFFSET_BYTES);
}
