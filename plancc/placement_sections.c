/* An executable does not record its input sections. They follow from its functions' names if it was
 * compiled with -ffunction-sections; only the link map has those of other library members. Text
 * that means something to ld is never written into a pattern: such a section is refused. */
#include "plancc/placement_sections.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/input.h"
#include "partitioner/inlines.h"
#include "partitioner/veneers.h"

static const size_t MAX_MAP_BYTES = (size_t)1 << 30;
static const char ODD_NAME[] = "a linker script cannot name it";
static const char NO_SECTION[] = "it has no section of its own; add --link-map to move it";

/* gcc and clang put these between .text and a function's name. */
static const char *const KINDS[] = {"hot", "startup", "exit", "unlikely"};

typedef struct {
    const char *name, *file;
    uint64_t address, size_bytes;
} map_entry_t;

typedef VECTOR(map_entry_t) map_entries_t;

static bool is_plain(const char *text, const char *others)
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

static const char *refusal_of(const symbol_t *function, const inlines_t *inlines)
{
    if (!is_plain(function->name, "_.$"))
        return ODD_NAME;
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
                                         refusal_of(function, &inlines)});
    }
    for (size_t i = 0; i < split.count; i++)
        free(split.items[i]);
    free(split.items);
    inlines_free(&inlines);
    return sections;
}

/* Takes "0xADDRESS 0xSIZE" from the start of `text`, and returns what follows, or NULL. */
static const char *take_extent(const char *text, map_entry_t *entry)
{
    uint64_t *const fields[] = {&entry->address, &entry->size_bytes};
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        char *end = NULL;
        text += strspn(text, " \t");
        if (strncmp(text, "0x", 2) != 0)
            return NULL;
        *fields[i] = strtoull(text, &end, 16);
        text = end;
    }
    return text + strspn(text, " \t");
}

/* An output section starts in the first column and an input section in the second. After a long
 * name, the rest is on the next line. Returns whether the map has the program's sections of code.
 */
static bool parse_map(const binary_t *binary, char *text, map_entries_t *entries)
{
    const section_t *output = NULL;
    size_t unseen = 0;
    for (size_t i = 0; i < binary->sections.count; i++)
        unseen += binary->sections.items[i].executable;
    map_entry_t entry = {0};
    bool is_output = false;
    for (char *line; (line = strsep(&text, "\r\n"));) {
        for (char *end = line + strlen(line); end > line && isblank((uint8_t)end[-1]);)
            *--end = 0;
        if (!*line)
            continue;
        const size_t indent = strspn(line, " \t");
        if (indent < 2) {
            is_output = indent == 0;
            line += indent;
            entry.name = strsep(&line, " \t");
            output = is_output ? NULL : output;
        }
        if (!line)
            continue;
        entry.file = entry.name ? take_extent(line, &entry) : NULL;
        if (entry.file && is_output) {
            output = binary_section_named(binary, entry.name);
            if (output && (!output->executable || output->address != entry.address ||
                           output->size_bytes != entry.size_bytes))
                output = NULL;
            unseen -= output != NULL;
        } else if (entry.file && *entry.file && output && entry.size_bytes > 0 &&
                   binary_bytes_at(binary, entry.address, entry.size_bytes)) {
            PUSH(*entries, entry);
        }
        entry.name = NULL;
    }
    return unseen == 0 && entries->count > 0;
}

/* An object's path is made a wildcard, or ld would add it to any link that lacks it. */
static input_section_t section_of(const map_entry_t *entry, bool is_unique)
{
    input_section_t section = {.address = entry->address, .size_bytes = entry->size_bytes};
    const int length = (int)strlen(entry->file);
    char *file = memory_format("%s", entry->file);
    char *member = file[length - 1] == ')' ? strrchr(file, '(') : NULL;
    bool is_nameable = true;
    if (is_unique && strcmp(entry->name, ".text") != 0) {
        section.pattern = memory_format("*(%s)", entry->name);
    } else if (member) {
        *member++ = file[length - 1] = 0;
        const char *archive = strrchr(file, '/') ? strrchr(file, '/') + 1 : file;
        is_nameable = is_plain(archive, "_.+-") && is_plain(member, "_.+-");
        section.pattern = memory_format("*%s:%s(%s)", archive, member, entry->name);
    } else {
        is_nameable = is_plain(file, "_.+-/");
        section.pattern =
            memory_format("%.*s[%c](%s)", length - 1, file, file[length - 1], entry->name);
        if (*file == '/' && access(file, F_OK) != 0)
            section.refusal = "its object file was temporary; compile it with -c";
    }
    if (!is_nameable || !is_plain(entry->name, "_.$"))
        section.refusal = ODD_NAME;
    if (strncmp(entry->name, ".text", strlen(".text")) != 0 ||
        strcmp(entry->file, "linker stubs") == 0)
        section.refusal = "it is in a special section";
    free(file);
    return section;
}

static int by_entry_name(const void *a, const void *b)
{
    return strcmp(((const map_entry_t *)a)->name, ((const map_entry_t *)b)->name);
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const input_section_t *)a)->address, ((const input_section_t *)b)->address);
}

input_sections_t sections_read_map(const binary_t *binary, const char *map_path)
{
    bytes_t text = input_read(map_path, MAX_MAP_BYTES);
    bytes_append(&text, NULL, 1);
    map_entries_t entries = {0};
    if (!parse_map(binary, (char *)text.items, &entries))
        fail("%s: is not GNU ld's map of %s; link that with -Wl,-Map=FILE, and give both from one "
             "link",
             map_path, binary->path);
    SORT(entries, by_entry_name);
    input_sections_t sections = {0};
    for (size_t i = 0; i < entries.count; i++) {
        const map_entry_t *entry = &entries.items[i];
        const bool is_unique = (i == 0 || by_entry_name(entry - 1, entry) != 0) &&
                               (i + 1 == entries.count || by_entry_name(entry, entry + 1) != 0);
        PUSH(sections, section_of(entry, is_unique));
    }
    SORT(sections, by_address);
    free(entries.items);
    free(text.items);
    return sections;
}

void sections_free(input_sections_t *sections)
{
    for (size_t i = 0; i < sections->count; i++)
        free(sections->items[i].pattern);
    free(sections->items);
}
