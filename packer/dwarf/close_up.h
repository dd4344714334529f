/* Debug info that follows the code as a firmware's flash closes up: DWARF 2 to 5 of any 32-bit ISA,
 * in a file that was linked with `--emit-relocs`. */
#ifndef PACKER_DWARF_CLOSE_UP_H
#define PACKER_DWARF_CLOSE_UP_H

#include "formats/image/image_closing.h"
#include "partitioner/elf/binary.h"

typedef struct {
    uint32_t section; /* its index in the ELF file */
    bytes_t bytes;
    char *name; /* what it is called once it is not compressed */
} closed_section_t;

typedef VECTOR(closed_section_t) closed_sections_t;

/* The new contents of every section of debug info, none of them compressed. What cannot be
 * rewritten is warned of, and comes back with no bytes. The sections' relocations no longer hold.
 */
closed_sections_t dwarf_close_up(const binary_t *binary, const closing_t *closing);

/* The same, but code goes where `code` says, and only data follows `closing`. */
closed_sections_t dwarf_close_up_apart(const binary_t *binary, const closing_t *closing,
                                       const closing_t *code);

void closed_sections_free(closed_sections_t *sections);

#endif
