/* A dynamic linker runs the program's resolvers and early constructors before its entry point, and
 * libraries' constructors may call whatever it exports. But glibc's applies the program's
 * relocations before all that, and its start-up files leave one that can be borrowed: that of
 * __gmon_start__, which gives 0 in a program that was not linked for gprof. */
#include "packer/x86_linux/first_code.h"

#include <string.h>

#include "formats/base/le.h"

enum { INFO_AT = offsetof(Elf64_Rela, r_info), ADDEND_AT = offsetof(Elf64_Rela, r_addend) };

static bool uses_glibc(const binary_t *binary)
{
    static const char NAME[] = "ld-linux";
    const section_t *path = binary_section_named(binary, ".interp");
    return path && memmem(path->bytes, path->size_bytes, NAME, sizeof NAME - 1);
}

static bool is_profiling_hook(const binary_t *binary, uint64_t index)
{
    static const char NAME[] = "__gmon_start__";
    const section_t *symbols = binary_section_named(binary, ".dynsym");
    const section_t *names = binary_section_named(binary, ".dynstr");
    Elf64_Sym symbol;
    if (!symbols || !names || index >= symbols->size_bytes / sizeof symbol)
        return false;
    memcpy(&symbol, symbols->bytes + index * sizeof symbol, sizeof symbol);
    return symbol.st_shndx == SHN_UNDEF && symbol.st_name + sizeof NAME <= names->size_bytes &&
           memcmp(names->bytes + symbol.st_name, NAME, sizeof NAME) == 0;
}

/* The first relocation that can be borrowed or that calls a resolver; NULL if there is none. */
static const uint8_t *first_relocation(const binary_t *binary, bool *calls_resolver)
{
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        for (uint64_t at = 0;
             section->type == SHT_RELA && at + sizeof(Elf64_Rela) <= section->size_bytes;
             at += sizeof(Elf64_Rela)) {
            const uint64_t info = le_get64(section->bytes + at + INFO_AT);
            *calls_resolver = ELF64_R_TYPE(info) == R_X86_64_IRELATIVE;
            if (*calls_resolver || (ELF64_R_TYPE(info) == R_X86_64_GLOB_DAT && uses_glibc(binary) &&
                                    is_profiling_hook(binary, ELF64_R_SYM(info))))
                return section->bytes + at;
        }
    }
    return NULL;
}

/* Variables that are copied from a library hold no address of the program's yet. */
static bool may_lead_to_code(const binary_t *binary, const symbol_t *symbol)
{
    return binary_section_at(binary, symbol->address) && strcmp(symbol->name, "_init") != 0 &&
           strcmp(symbol->name, "_fini") != 0;
}

bool first_code_is_ours(const binary_t *binary)
{
    if (!binary->has_interpreter)
        return true;
    bool calls_resolver = false;
    const bool can_borrow = first_relocation(binary, &calls_resolver) && !calls_resolver;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->dynamic && symbol->defined &&
            (symbol->type == STT_GNU_IFUNC || (!can_borrow && may_lead_to_code(binary, symbol))))
            return false;
    }
    return can_borrow || (!calls_resolver && !binary_section_named(binary, ".preinit_array"));
}

void first_code_call(bytes_t *file, const binary_t *binary, uint64_t function)
{
    bool calls_resolver = false;
    const uint8_t *found =
        binary->has_interpreter ? first_relocation(binary, &calls_resolver) : NULL;
    if (!found || calls_resolver)
        return;
    uint8_t *relocation = file->items + (found - binary->file.items);
    le_put(relocation + INFO_AT, R_X86_64_IRELATIVE, sizeof(uint64_t));
    le_put(relocation + ADDEND_AT, function, sizeof function);
}
