/* A small linker for the runtime's 32-bit relocatable objects. It keeps only the sections that are
 * reached, puts code and constants in one place and zeroed variables in another, and leaves the
 * kinds of relocation to the ISA. Nothing would copy initialised variables, so it refuses them.
 *
 *     linker_t *linker = linker_new(thumb_relocate);
 *     linker_add(linker, "armv7m", "core");                and more objects
 *     linker_keep(linker, "gates");                        and more symbols
 *     sizes = linker_place(linker, code_address, ram_address);
 *     linker_define(linker, "port_setup", code_address + sizes.code_bytes);
 *     linker_write(linker, &flash);
 *
 * An object that defines __wrap_NAME gets the calls of NAME from objects that do not define NAME,
 * if one does. Its __real_NAME is the wrapper that was added before it, or else NAME.
 *
 * Any failure stops with an error. Names must outlive the linker. */
#ifndef PACKER_FIRMWARE_LINKER_H
#define PACKER_FIRMWARE_LINKER_H

#include <stdbool.h>

#include "common/memory.h"

typedef struct linker linker_t;

typedef struct {
    uint32_t type;
    uint8_t *bytes;   /* to patch */
    uint32_t address; /* of those */
    uint32_t value;   /* the symbol's, plus the addend if the relocation carries one */
    bool is_function;
    bool is_missing; /* the symbol is weak and defined nowhere, and counts as 0 */
} linker_fixup_t;

typedef enum { LINKER_DONE, LINKER_TOO_FAR, LINKER_UNKNOWN_TYPE } linker_result_t;

/* Applies `fixups[index]`. The others are those of its section, for kinds that come in pairs. */
typedef linker_result_t linker_relocate_t(const linker_fixup_t *fixups, size_t count, size_t index);

/* Each is a multiple of 4. */
typedef struct {
    uint32_t code_bytes, ram_bytes;
} linker_sizes_t;

typedef struct {
    const char *name;
    uint32_t value, size_bytes; /* as in an ELF file: a function's value has the code bit */
    uint8_t type;
    bool is_global;
} linker_symbol_t;
typedef VECTOR(linker_symbol_t) linker_symbols_t;

linker_t *linker_new(linker_relocate_t *relocate);
void linker_free(linker_t *linker);

/* Adds one of the objects that fragpack carries (FIRMWARE_OBJECTS in runtime/rules.mk). */
void linker_add(linker_t *linker, const char *family, const char *name);

/* Adds any other. It is trusted like those, and its bytes must be aligned and outlive the linker.
 */
void linker_add_bytes(linker_t *linker, const char *name, const uint8_t *bytes, size_t size_bytes);

/* Keeps a global symbol's section and all that it reaches. Such sections come first, in the order
 * of these calls; the rest follow in the order of their objects. */
void linker_keep(linker_t *linker, const char *name);

/* Gives a symbol a value, or a new one, at any time before linker_write. It replaces a weak
 * definition, whose section is dropped if this comes before linker_place. */
void linker_define(linker_t *linker, const char *name, uint32_t value);

/* May be called again, so a first call can be only for the sizes. Those stay the same at any
 * addresses that are as well aligned as the sections. */
linker_sizes_t linker_place(linker_t *linker, uint32_t code_address, uint32_t ram_address);

/* These need linker_place. A symbol is found if it is global and was not dropped, or was defined.
 */
bool linker_has(const linker_t *linker, const char *name);
uint32_t linker_value(const linker_t *linker, const char *name);

/* Every named symbol in the kept sections, mapping symbols too. The caller frees the items. */
linker_symbols_t linker_symbols(const linker_t *linker);

/* Appends the code, relocated. */
void linker_write(const linker_t *linker, bytes_t *out);

#endif
