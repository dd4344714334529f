/* The objects come from this project's own build and are read in place, as the host is
 * little-endian like they are. They are few and small, so every search is linear. */
#include "packer/firmware/linker.h"

#include <assert.h>
#include <elf.h>
#include <string.h>

#include "common/fail.h"

/* objects.S. The last has no name. */
typedef struct {
    const char *name; /* FAMILY/NAME */
    const uint8_t *bytes;
    size_t size_bytes;
} carried_t;
extern const carried_t linker_carried[];

typedef struct {
    bool is_kept, is_placed;
    uint32_t address;
} place_t;

typedef struct {
    const char *name;
    const uint8_t *bytes;
    const Elf32_Shdr *sections;
    const Elf32_Sym *symbols;
    const char *strings;
    uint32_t section_count, symbol_count;
    place_t *places; /* for each section */
} object_t;

/* What a name stands for: an object's symbol, or else a value of the packer's, or else nothing. */
typedef struct {
    const object_t *object;
    const Elf32_Sym *symbol;
    const uint32_t *value;
} meaning_t;

typedef struct {
    const object_t *object;
    uint32_t index;
} section_id_t;
typedef VECTOR(section_id_t) section_ids_t;

typedef struct {
    const char *name;
    uint32_t value;
} definition_t;

struct linker {
    linker_relocate_t *relocate;
    VECTOR(object_t) objects;
    VECTOR(const char *) roots;
    VECTOR(definition_t) definitions;
    uint32_t code_address, code_end, ram_end;
};

linker_t *linker_new(linker_relocate_t *relocate)
{
    linker_t *linker = NEW(linker_t, 1);
    linker->relocate = relocate;
    return linker;
}

void linker_free(linker_t *linker)
{
    for (size_t i = 0; i < linker->objects.count; i++)
        free(linker->objects.items[i].places);
    free(linker->objects.items);
    free(linker->roots.items);
    free(linker->definitions.items);
    free(linker);
}

static _Noreturn void refuse(const char *name, const char *cause)
{
    fail("cannot link the runtime: '%s' %s; this is a fault in plancc, so please report it", name,
         cause);
}

void linker_add_bytes(linker_t *linker, const char *name, const uint8_t *bytes, size_t size_bytes)
{
    const Elf32_Ehdr *header = (const Elf32_Ehdr *)bytes;
    if (size_bytes < sizeof *header || memcmp(bytes, ELFMAG "\1\1", SELFMAG + 2) != 0 ||
        header->e_type != ET_REL)
        refuse(name, "is not a little-endian 32-bit object");
    object_t object = {.name = name,
                       .bytes = bytes,
                       .sections = (const Elf32_Shdr *)(bytes + header->e_shoff),
                       .section_count = header->e_shnum,
                       .places = NEW(place_t, header->e_shnum)};
    for (uint32_t i = 0; i < object.section_count; i++) {
        const Elf32_Shdr *section = &object.sections[i];
        if (section->sh_type != SHT_SYMTAB)
            continue;
        object.symbols = (const Elf32_Sym *)(bytes + section->sh_offset);
        object.symbol_count = section->sh_size / sizeof(Elf32_Sym);
        object.strings = (const char *)bytes + object.sections[section->sh_link].sh_offset;
    }
    PUSH(linker->objects, object);
}

static void require_family(const char *family)
{
    const size_t length = strlen(family);
    for (const carried_t *carried = linker_carried; carried->name; carried++)
        if (strncmp(carried->name, family, length) == 0 && carried->name[length] == '/')
            return;
    fail("this build has no runtime for %s firmware, as its cross compiler was missing; run 'make "
         "packages', and build again",
         family);
}

void linker_add(linker_t *linker, const char *family, const char *name)
{
    require_family(family);
    char *full_name = memory_format("%s/%s", family, name);
    const carried_t *carried = linker_carried;
    while (carried->name && strcmp(carried->name, full_name) != 0)
        carried++;
    if (!carried->name)
        refuse(full_name, "was not built");
    free(full_name);
    linker_add_bytes(linker, carried->name, carried->bytes, carried->size_bytes);
}

void linker_keep(linker_t *linker, const char *name)
{
    PUSH(linker->roots, name);
}

static uint32_t *defined_value(const linker_t *linker, const char *name)
{
    for (size_t i = 0; i < linker->definitions.count; i++)
        if (strcmp(linker->definitions.items[i].name, name) == 0)
            return &linker->definitions.items[i].value;
    return NULL;
}

void linker_define(linker_t *linker, const char *name, uint32_t value)
{
    uint32_t *old = defined_value(linker, name);
    if (old)
        *old = value;
    else
        PUSH(linker->definitions, (definition_t){name, value});
}

static bool is_weak(const Elf32_Sym *symbol)
{
    return ELF32_ST_BIND(symbol->st_info) == STB_WEAK;
}

static bool is_local(const Elf32_Sym *symbol)
{
    return ELF32_ST_BIND(symbol->st_info) == STB_LOCAL;
}

/* A strong definition wins, and of weak ones the first. */
static meaning_t look_up(const linker_t *linker, const char *name)
{
    meaning_t found = {.value = defined_value(linker, name)};
    for (size_t i = 0; i < linker->objects.count; i++) {
        const object_t *object = &linker->objects.items[i];
        for (uint32_t at = 0; at < object->symbol_count; at++) {
            const Elf32_Sym *symbol = &object->symbols[at];
            if (is_local(symbol) || symbol->st_shndx == SHN_UNDEF ||
                strcmp(object->strings + symbol->st_name, name) != 0)
                continue;
            if (symbol->st_shndx == SHN_COMMON)
                refuse(name, "is a common symbol");
            if (!is_weak(symbol) && (found.value || (found.symbol && !is_weak(found.symbol))))
                refuse(name, "is defined twice");
            if (!is_weak(symbol) || (!found.value && !found.symbol))
                found = (meaning_t){.object = object, .symbol = symbol};
        }
    }
    return found;
}

static const char WRAP[] = "__wrap_";
static const char REAL[] = "__real_";

/* The last wrapper of a name among the objects before `end`, or else what it means unwrapped. */
static meaning_t look_up_wrapped(const linker_t *linker, const char *name, const object_t *end)
{
    meaning_t found = look_up(linker, name);
    for (const object_t *object = linker->objects.items; found.symbol && object < end; object++) {
        for (uint32_t at = 0; at < object->symbol_count; at++) {
            const char *own = object->strings + object->symbols[at].st_name;
            if (strncmp(own, WRAP, strlen(WRAP)) == 0 && strcmp(own + strlen(WRAP), name) == 0)
                found = (meaning_t){.object = object, .symbol = &object->symbols[at]};
        }
    }
    return found;
}

static meaning_t meaning_of(const linker_t *linker, const object_t *object, const Elf32_Sym *symbol)
{
    const char *name = object->strings + symbol->st_name;
    if (is_local(symbol) || strncmp(name, WRAP, strlen(WRAP)) == 0)
        return (meaning_t){.object = object, .symbol = symbol};
    if (strncmp(name, REAL, strlen(REAL)) == 0)
        return look_up_wrapped(linker, name + strlen(REAL), object);
    return symbol->st_shndx == SHN_UNDEF
               ? look_up_wrapped(linker, name, linker->objects.items + linker->objects.count)
               : look_up(linker, name);
}

/* NULL unless it is a symbol in a section. */
static place_t *place_of(meaning_t meaning)
{
    if (!meaning.symbol || meaning.symbol->st_shndx == SHN_UNDEF ||
        meaning.symbol->st_shndx >= SHN_LORESERVE)
        return NULL;
    return &meaning.object->places[meaning.symbol->st_shndx];
}

static bool has_value(meaning_t meaning)
{
    const place_t *place = place_of(meaning);
    return place ? place->is_placed : meaning.symbol || meaning.value;
}

static uint32_t value_of(meaning_t meaning)
{
    const place_t *place = place_of(meaning);
    if (meaning.symbol)
        return meaning.symbol->st_value + (place ? place->address : 0);
    return meaning.value ? *meaning.value : 0;
}

typedef VECTOR(Elf32_Rela) relocations_t;

/* Where a table has no addends, they are in the code, and 0 here. */
static relocations_t relocations_of(section_id_t id)
{
    relocations_t relocations = {0};
    for (uint32_t i = 0; i < id.object->section_count; i++) {
        const Elf32_Shdr *table = &id.object->sections[i];
        if ((table->sh_type != SHT_REL && table->sh_type != SHT_RELA) || table->sh_info != id.index)
            continue;
        const size_t row_bytes = table->sh_type == SHT_REL ? sizeof(Elf32_Rel) : sizeof(Elf32_Rela);
        for (size_t at = 0; at < table->sh_size; at += row_bytes) {
            Elf32_Rela row = {0};
            memcpy(&row, id.object->bytes + table->sh_offset + at, row_bytes);
            PUSH(relocations, row);
        }
    }
    return relocations;
}

static void reach(meaning_t meaning, section_ids_t *kept)
{
    place_t *place = place_of(meaning);
    if (!place || place->is_kept)
        return;
    place->is_kept = true;
    PUSH(*kept, (section_id_t){meaning.object, meaning.symbol->st_shndx});
}

static void reach_from(const linker_t *linker, section_id_t id, section_ids_t *kept)
{
    const relocations_t relocations = relocations_of(id);
    for (size_t i = 0; i < relocations.count; i++) {
        const Elf32_Sym *symbol = &id.object->symbols[ELF32_R_SYM(relocations.items[i].r_info)];
        reach(meaning_of(linker, id.object, symbol), kept);
    }
    free(relocations.items);
}

static void place_section(linker_t *linker, section_id_t id)
{
    const Elf32_Shdr *section = &id.object->sections[id.index];
    place_t *place = &id.object->places[id.index];
    if (!place->is_kept || place->is_placed)
        return;
    if (section->sh_type != SHT_NOBITS && (section->sh_flags & SHF_WRITE) && section->sh_size > 0)
        refuse(id.object->name, "has variables that do not start as zeros");
    uint32_t *end = section->sh_flags & SHF_WRITE ? &linker->ram_end : &linker->code_end;
    *end += -*end & (MAX(section->sh_addralign, 1) - 1);
    place->address = *end;
    place->is_placed = true;
    *end += section->sh_size;
}

linker_sizes_t linker_place(linker_t *linker, uint32_t code_address, uint32_t ram_address)
{
    linker->code_address = linker->code_end = code_address;
    linker->ram_end = ram_address;
    for (size_t i = 0; i < linker->objects.count; i++)
        memset(linker->objects.items[i].places, 0,
               linker->objects.items[i].section_count * sizeof(place_t));
    section_ids_t kept = {0};
    for (size_t i = 0; i < linker->roots.count; i++) {
        const meaning_t root = look_up(linker, linker->roots.items[i]);
        if (!root.symbol && !root.value)
            refuse(linker->roots.items[i], "is not defined");
        reach(root, &kept);
    }
    for (size_t i = 0; i < kept.count; i++)
        place_section(linker, kept.items[i]);
    for (size_t i = 0; i < kept.count; i++)
        reach_from(linker, kept.items[i], &kept);
    for (size_t i = 0; i < linker->objects.count; i++)
        for (uint32_t index = 0; index < linker->objects.items[i].section_count; index++)
            place_section(linker, (section_id_t){&linker->objects.items[i], index});
    free(kept.items);
    linker->code_end += (code_address - linker->code_end) % 4;
    linker->ram_end += (ram_address - linker->ram_end) % 4;
    return (linker_sizes_t){linker->code_end - code_address, linker->ram_end - ram_address};
}

bool linker_has(const linker_t *linker, const char *name)
{
    return has_value(look_up(linker, name));
}

uint32_t linker_value(const linker_t *linker, const char *name)
{
    const meaning_t meaning = look_up(linker, name);
    if (!has_value(meaning))
        refuse(name, "is not defined");
    return value_of(meaning);
}

linker_symbols_t linker_symbols(const linker_t *linker)
{
    linker_symbols_t symbols = {0};
    for (size_t i = 0; i < linker->objects.count; i++) {
        const object_t *object = &linker->objects.items[i];
        for (uint32_t at = 0; at < object->symbol_count; at++) {
            const Elf32_Sym *symbol = &object->symbols[at];
            const meaning_t meaning = meaning_of(linker, object, symbol);
            const char *name = object->strings + symbol->st_name;
            if (meaning.symbol == symbol && *name && strncmp(name, ".L", 2) != 0 &&
                place_of(meaning) && has_value(meaning))
                PUSH(symbols, (linker_symbol_t){name, value_of(meaning), symbol->st_size,
                                                ELF32_ST_TYPE(symbol->st_info), !is_local(symbol)});
        }
    }
    return symbols;
}

/* `code` is the section's copy. */
static void relocate_section(const linker_t *linker, section_id_t id, uint8_t *code)
{
    const object_t *object = id.object;
    const relocations_t relocations = relocations_of(id);
    linker_fixup_t *fixups = NEW(linker_fixup_t, relocations.count);
    for (size_t i = 0; i < relocations.count; i++) {
        const Elf32_Rela *row = &relocations.items[i];
        const Elf32_Sym *symbol = &object->symbols[ELF32_R_SYM(row->r_info)];
        const meaning_t meaning = meaning_of(linker, object, symbol);
        if (!has_value(meaning) && !is_weak(symbol))
            refuse(object->strings + symbol->st_name, "is not defined");
        fixups[i] = (linker_fixup_t){
            .type = ELF32_R_TYPE(row->r_info),
            .bytes = code + row->r_offset,
            .address = object->places[id.index].address + row->r_offset,
            .value = value_of(meaning) + (uint32_t)row->r_addend,
            .is_function = meaning.symbol && ELF32_ST_TYPE(meaning.symbol->st_info) == STT_FUNC,
            .is_missing = !has_value(meaning)};
    }
    for (size_t i = 0; i < relocations.count; i++) {
        const linker_result_t result = linker->relocate(fixups, relocations.count, i);
        const Elf32_Sym *symbol = &object->symbols[ELF32_R_SYM(relocations.items[i].r_info)];
        if (result != LINKER_DONE)
            refuse(symbol->st_name ? object->strings + symbol->st_name : object->name,
                   result == LINKER_TOO_FAR ? "is out of reach" : "has an unknown relocation");
    }
    free(fixups);
    free(relocations.items);
}

void linker_write(const linker_t *linker, bytes_t *out)
{
    assert(linker->code_end != linker->code_address);
    const size_t start = bytes_append(out, NULL, linker->code_end - linker->code_address);
    for (size_t i = 0; i < linker->objects.count; i++) {
        const object_t *object = &linker->objects.items[i];
        for (uint32_t index = 0; index < object->section_count; index++) {
            const Elf32_Shdr *section = &object->sections[index];
            if (!object->places[index].is_placed || (section->sh_flags & SHF_WRITE) ||
                section->sh_type == SHT_NOBITS)
                continue;
            uint8_t *code =
                out->items + start + (object->places[index].address - linker->code_address);
            memcpy(code, object->bytes + section->sh_offset, section->sh_size);
            relocate_section(linker, (section_id_t){object, index}, code);
        }
    }
}
