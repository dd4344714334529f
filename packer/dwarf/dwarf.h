/* What the passes of this folder share. Each reads a section's old bytes, and changes or replaces
 * its new ones.
 *
 * A value alone does not say what it is the address of: flash may start at 0, where the linker also
 * puts the functions that it discarded, and RAM may start where the flash ends. So every address is
 * judged by the symbol of its relocation. No pass needs the types of relocations. */
#ifndef PACKER_DWARF_DWARF_H
#define PACKER_DWARF_DWARF_H

#include "formats/image/image_closing.h"
#include "packer/dwarf/cursor.h"
#include "partitioner/elf/binary.h"

typedef enum {
    DEBUG_INFO,
    DEBUG_TYPES,
    DEBUG_ABBREV,
    DEBUG_ADDR,
    DEBUG_ARANGES,
    DEBUG_RANGES,
    DEBUG_RNGLISTS,
    DEBUG_LOC,
    DEBUG_LOCLISTS,
    DEBUG_LINE,
    DEBUG_FRAME,
    DEBUG_KINDS /* the other sections come after these */
} debug_kind_t;

/* A relocation. */
typedef struct {
    uint32_t offset;
    uint32_t home, value; /* its symbol's section and value */
    uint8_t type;         /* its symbol's */
} debug_link_t;

/* From an old offset on, a section's bytes are at a new one. */
typedef struct {
    uint32_t offset, new_offset;
} debug_shift_t;

/* A number in LEB128 that has outgrown its bytes. */
typedef struct {
    uint32_t offset, old_bytes, value;
} debug_growth_t;

typedef struct {
    const char *name;
    uint32_t index; /* in the file; 0 if there is no such section */
    bytes_t old, bytes;
    VECTOR(debug_link_t) links;   /* rising */
    VECTOR(debug_shift_t) shifts; /* rising */
    VECTOR(debug_growth_t) growths;
    bool *is_visited;    /* for each old byte of a section of lists */
    const char *problem; /* ends the sentence "NAME ..." */
} debug_section_t;

typedef enum {
    HOME_NONE, /* no address, or that of something that the linker discarded */
    HOME_FIXED,
    HOME_MOVING
} home_t;

typedef struct {
    const binary_t *binary;
    const closing_t *data, *code;
    VECTOR(debug_section_t) sections;
    uint32_t *section_of; /* for each of the file's: 1 more than its place in `sections`, or 0 */
    uint8_t *homes;       /* for each of the file's */
    bool has_code_at_zero;
    bool has_cut_range;
} dwarf_t;

/* An old address of code. */
typedef struct {
    uint32_t address;
    uint8_t home;
    uint8_t mark; /* the low bit that a function's symbol gave it */
} code_t;

/* What a unit's lists are read with. */
typedef struct {
    uint32_t version;
    size_t offset_bytes;
    code_t base;
    uint64_t addr_base, rnglists_base, loclists_base;
} debug_unit_t;

/* sections.c */
dwarf_t dwarf_read(const binary_t *binary, const closing_t *data, const closing_t *code);
void dwarf_free(dwarf_t *dwarf);
cursor_t dwarf_cursor(debug_section_t *section, uint64_t offset);
uint32_t dwarf_shifted(const debug_section_t *section, uint32_t offset);

/* NULL unless the place has just one. Two make a distance, as on RISC-V. */
const debug_link_t *dwarf_link_at(const debug_section_t *section, size_t offset);

/* Does nothing outside the section, where only a cursor that has failed can point. */
void dwarf_put(debug_section_t *section, size_t offset, size_t size_bytes, uint64_t value);

/* addresses.c. The first three read an address; the last two of them also give it its new value. */
code_t dwarf_take_code(const dwarf_t *dwarf, const debug_section_t *section, cursor_t *cursor);
code_t dwarf_move_code(const dwarf_t *dwarf, debug_section_t *section, cursor_t *cursor);
code_t dwarf_move_indexed(const dwarf_t *dwarf, const debug_unit_t *unit, uint64_t index);
uint32_t dwarf_new_address(const dwarf_t *dwarf, code_t code);
uint32_t dwarf_new_length(const dwarf_t *dwarf, code_t start, uint64_t size_bytes);

/* The first stretch of flash that ends after the address, or their count. */
uint32_t dwarf_stretch_from(const dwarf_t *dwarf, uint32_t address);
bool dwarf_is_inside_paged(const dwarf_t *dwarf, code_t code);

/* Takes every address in the section for one of data. Returns whether any was in flash. */
bool dwarf_move_data(const dwarf_t *dwarf, debug_section_t *section);

/* lists.c. A list is known by its offset, or by its index in the unit's table. */
void dwarf_move_list(const dwarf_t *dwarf, const debug_unit_t *unit, debug_kind_t kind,
                     uint64_t value, bool is_index);
void dwarf_grow_lists(debug_section_t *section);

/* One file each. */
void dwarf_close_info(dwarf_t *dwarf);
void dwarf_close_aranges(const dwarf_t *dwarf);
void dwarf_close_lines(const dwarf_t *dwarf);
void dwarf_close_frames(const dwarf_t *dwarf);

#endif
