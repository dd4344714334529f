/* The table of call sites of a function that catches exceptions or cleans up after them, as an
 * entry of an unwind index leads to it. Its numbers are distances inside the function, and the
 * assembler leaves no relocation for them. */
#ifndef PARTITIONER_ELF_CALL_SITES_H
#define PARTITIONER_ELF_CALL_SITES_H

#include "partitioner/elf/binary.h"

/* One number of the table, which is `target - anchor`. */
typedef struct {
    uint32_t address, anchor, target;
    uint8_t size_bytes;
    bool is_leb128;
    bool is_landing_pad; /* or else an end of a range of calls */
} site_field_t;

typedef VECTOR(site_field_t) site_fields_t;

typedef enum { SITES_NONE, SITES_READ, SITES_UNKNOWN } sites_t;

/* The function of the index's entry at `entry`. */
uint32_t call_sites_function(const binary_t *binary, uint32_t entry);

/* Replaces `fields` by those of that entry's table. `personalities` are the addresses of the
 * routines that read such tables, from the function below. */
sites_t call_sites_read(const binary_t *binary, const u32s_t *personalities, uint32_t entry,
                        site_fields_t *fields);
u32s_t call_sites_personalities(const binary_t *binary);

/* The number that such a field holds in `bytes`. */
uint32_t call_sites_value(const site_field_t *field, const uint8_t *bytes);

/* The unwind index, also where a script has put it inside another section. Empty if there is none.
 */
typedef struct {
    uint32_t address, size_bytes;
} unwind_index_t;

unwind_index_t call_sites_index(const binary_t *binary, uint32_t section_type);

#endif
