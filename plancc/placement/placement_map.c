/* Input sections as GNU ld's link map lists them, which is the only record of those that hold
 * several functions. */
#include <ctype.h>
#include <string.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/input.h"
#include "plancc/placement/placement_sections.h"

static const size_t MAX_MAP_BYTES = (size_t)1 << 30;

typedef struct {
    const char *name, *file;
    uint64_t address, size_bytes;
} map_entry_t;

typedef VECTOR(map_entry_t) map_entries_t;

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
        is_nameable = sections_is_plain(archive, "_.+-") && sections_is_plain(member, "_.+-");
        section.pattern = memory_format("*%s:%s(%s)", archive, member, entry->name);
    } else {
        is_nameable = sections_is_plain(file, "_.+-/");
        section.pattern =
            memory_format("%.*s[%c](%s)", length - 1, file, file[length - 1], entry->name);
        if (*file == '/' && access(file, F_OK) != 0)
            section.refusal = "its object file was temporary; compile it with -c";
    }
    if (!is_nameable || !sections_is_plain(entry->name, "_.$"))
        section.refusal = SECTIONS_ODD_NAME;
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
