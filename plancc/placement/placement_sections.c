/* An executable does not record its input sections. They follow from its functions' names if it was
 * compiled with -ffunction-sections; only the link map has those of other library members. Text
 * that means something to ld is never written into a pattern: such a section is refused. */
#include "plancc/placement/placement_sections.h"

#include <ctype.h>
#include <string.h>

#include "partitioner/elf/inlines.h"
#include "partitioner/load/isas.h"

static const char NO_SECTION[] = "it has no section of its own; add --link-map to move it";

/* gcc and clang put these between .text and a function's name. */
static const char *const KINDS[] = {"hot", "startup", "exit", "unlikely"};

bool sections_is_plain(const char *text, const char *others)
{
    for (const char *c = text; *c; c++)
        if (!isalnum((uint8_t)*c) && !strchr(others, *c))
            return false;
    return *text != 0;
}

static int by_symbol(const void *left, const void *right)
{
    const symbol_t *a = left;
    const symbol_t *b = right;
    return a->address != b->address ? COMPARE(a->address, b->address) : strcmp(a->name, b->name);
}

symbols_t sections_list_functions(const binary_t *binary)
{
    symbols_t functions = {0};
    for (size_t i = 0; i < binary->symbols.count; i++) {
        symbol_t symbol = binary->symbols.items[i];
        symbol.address &= ~veneers_of(binary)->mode_bits;
        const section_t *section = binary_section_at(binary, symbol.address);
        if (symbol.defined && !symbol.dynamic && section && section->executable &&
            (symbol.type == STT_FUNC || symbol.type == STT_GNU_IFUNC))
            PUSH(functions, symbol);
    }
    SORT(functions, by_symbol);
    uint64_t next = UINT64_MAX;
    for (size_t i = functions.count; i-- > 0;) {
        symbol_t *function = &functions.items[i];
        const section_t *section = binary_section_at(binary, function->address);
        const uint64_t room = section->address + section->size_bytes - function->address;
        if (i + 1 < functions.count && function[1].address != function->address)
            next = function[1].address;
        function->size_bytes =
            MIN(function->size_bytes ? function->size_bytes : next - function->address, room);
    }
    return functions;
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* The length of the name of the function that this is the cold part of, or 0. */
static int cold_stem(const char *name)
{
    const char *suffix = strstr(name, ".cold");
    return suffix ? (int)(suffix - name) : 0;
}

static char *pattern_of(const char *name, bool has_cold_part)
{
    const int stem = cold_stem(name);
    if (stem)
        return memory_format("*(.text.unlikely.%.*s .text.split.%.*s)", stem, name, stem, name);
    char *pattern = memory_format("*(.text.%s", name);
    for (size_t i = 0; i < COUNT_OF(KINDS) - has_cold_part; i++) {
        char *longer = memory_format("%s .text.%s.%s", pattern, KINDS[i], name);
        free(pattern);
        pattern = longer;
    }
    char *closed = memory_format("%s)", pattern);
    free(pattern);
    return closed;
}

static const char *refusal_of(const binary_t *binary, const symbol_t *function,
                              const inlines_t *inlines)
{
    /* ld gives a section that its script does not know an output section of the same name. */
    const char *output = binary_section_at(binary, function->address)->name;
    if (!sections_is_plain(output, "_.$") || !sections_is_plain(function->name, "_.$"))
        return SECTIONS_ODD_NAME;
    /* .text.hot, say, is also where whole files keep their hot functions. */
    for (size_t i = 0; i < COUNT_OF(KINDS); i++)
        if (strcmp(function->name, KINDS[i]) == 0)
            return NO_SECTION;
    for (size_t i = 0; i < inlines->unsectioned.count; i++)
        if (function->address >= inlines->unsectioned.items[i].start &&
            function->address < inlines->unsectioned.items[i].end)
            return NO_SECTION;
    return NULL;
}

input_sections_t sections_guess(const binary_t *binary, const symbols_t *functions)
{
    input_sections_t sections = {0};
    inlines_t inlines = inlines_read(binary->path);
    VECTOR(char *) split = {0};
    for (size_t i = 0; i < functions->count; i++) {
        const char *name = functions->items[i].name;
        if (cold_stem(name))
            PUSH(split, memory_format("%.*s", cold_stem(name), name));
    }
    SORT(split, by_text);
    for (size_t i = 0; i < functions->count; i++) {
        const symbol_t *function = &functions->items[i];
        const bool is_split = split.count > 0 && bsearch(&function->name, split.items, split.count,
                                                         sizeof *split.items, by_text);
        PUSH(sections, (input_section_t){function->address, function->size_bytes,
                                         pattern_of(function->name, is_split),
                                         refusal_of(binary, function, &inlines)});
    }
    for (size_t i = 0; i < split.count; i++)
        free(split.items[i]);
    free(split.items);
    inlines_free(&inlines);
    return sections;
}

void sections_add_unlisted(input_sections_t *sections, const symbols_t *functions)
{
    input_sections_t all = {0};
    size_t next = 0;
    uint64_t end = 0;
    for (size_t i = 0; i < functions->count; i++) {
        const symbol_t *function = &functions->items[i];
        for (; next < sections->count && sections->items[next].address <= function->address;
             next++) {
            PUSH(all, sections->items[next]);
            end = MAX(end, sections->items[next].address + sections->items[next].size_bytes);
        }
        if (function->address < end)
            continue;
        PUSH(all, (input_section_t){function->address, function->size_bytes,
                                    memory_format("%zu", i), SECTIONS_ODD_NAME});
        end = function->address + function->size_bytes;
    }
    for (; next < sections->count; next++)
        PUSH(all, sections->items[next]);
    free(sections->items);
    *sections = all;
}

void sections_free(input_sections_t *sections)
{
    for (size_t i = 0; i < sections->count; i++)
        free(sections->items[i].pattern);
    free(sections->items);
}
