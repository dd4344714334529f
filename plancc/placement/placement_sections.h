/* A linked program's code, as the input sections that a linker script can name. */
#ifndef PLANCC_PLACEMENT_PLACEMENT_SECTIONS_H
#define PLANCC_PLACEMENT_PLACEMENT_SECTIONS_H

#include "partitioner/elf/binary.h"

typedef struct {
    uint64_t address, size_bytes;
    char *pattern;       /* an input section description; it may match others too */
    const char *refusal; /* why it cannot be moved, or NULL */
} input_section_t;

/* By address. A function with several names is there once for each. */
typedef VECTOR(input_section_t) input_sections_t;

typedef VECTOR(symbol_t) symbols_t;

/* Whether a pattern may hold this text: letters, digits and `others`. If not, the refusal follows.
 */
bool sections_is_plain(const char *text, const char *others);
#define SECTIONS_ODD_NAME "a linker script cannot name it"

/* By address, without mode bits, and each with a size. */
symbols_t sections_list_functions(const binary_t *binary);

/* As -ffunction-sections would name them. */
input_sections_t sections_guess(const binary_t *binary, const symbols_t *functions);

/* As GNU ld's -Map file has them. Stops with an error unless it is of this very link. */
input_sections_t sections_read_map(const binary_t *binary, const char *map_path);

/* A map does not quote names, so one with a blank or a line end in it cannot be read back. This
 * adds a refused section for each function that is in none. */
void sections_add_unlisted(input_sections_t *sections, const symbols_t *functions);

void sections_free(input_sections_t *sections);

#endif
