#include "partitioner/elf/functions.h"

#include <fnmatch.h>
#include <string.h>

#include "common/fail.h"
#include "common/text.h"
#include "common/warn.h"
#include "partitioner/elf/demangle.h"
#include "partitioner/elf/source.h"

enum { MOST_LIST_BYTES = 16 << 20 };

/* A way to call a symbol. */
typedef struct {
    char *text;
    const symbol_t *symbol;
} alias_t;

typedef struct {
    const binary_t *binary;
    const char *option;
    uint64_t base;
    uint32_t text_bytes;
    VECTOR(alias_t) aliases; /* by text */
    source_lines_t *lines;   /* opened when a file is first named */
    matches_t found;
} matcher_t;

static int by_text(const void *a, const void *b)
{
    return strcmp(((const alias_t *)a)->text, ((const alias_t *)b)->text);
}

static void add_alias(matcher_t *matcher, const symbol_t *symbol, const char *text, size_t length)
{
    PUSH(matcher->aliases, (alias_t){memory_format("%.*s", (int)length, text), symbol});
}

/* A compiler's specialised copy, such as `name.constprop.0`, counts as the function. A C++ function
 * also goes by its name in the source, with or without its parameters. */
static void list_aliases(matcher_t *matcher)
{
    for (size_t i = 0; i < matcher->binary->symbols.count; i++) {
        const symbol_t *symbol = &matcher->binary->symbols.items[i];
        const char *name = symbol->name;
        if (!symbol->defined || !*name || symbol->type == STT_FILE)
            continue;
        add_alias(matcher, symbol, name, strlen(name));
        for (const char *dot = strchr(name + 1, '.'); dot; dot = strchr(dot + 1, '.'))
            add_alias(matcher, symbol, name, (size_t)(dot - name));
        char *plain = strncmp(name, "_Z", 2) == 0 ? demangle(name) : NULL;
        if (plain) {
            add_alias(matcher, symbol, plain, strlen(plain));
            add_alias(matcher, symbol, plain, strcspn(plain, "("));
        }
        free(plain);
    }
    SORT(matcher->aliases, by_text);
}

static bool is_in_text(const matcher_t *matcher, const symbol_t *symbol)
{
    return symbol->address - matcher->base < matcher->text_bytes;
}

static void add_match(matcher_t *matcher, const symbol_t *symbol, bool is_exact)
{
    PUSH(matcher->found, (match_t){(uint32_t)(symbol->address - matcher->base), is_exact});
}

static size_t first_alias_from(const matcher_t *matcher, const char *name)
{
    size_t low = 0;
    for (size_t high = matcher->aliases.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (strcmp(matcher->aliases.items[middle].text, name) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_known(const matcher_t *matcher, const char *name)
{
    const size_t first = first_alias_from(matcher, name);
    return first < matcher->aliases.count && strcmp(matcher->aliases.items[first].text, name) == 0;
}

static void match_name(matcher_t *matcher, const char *name)
{
    const size_t before = matcher->found.count;
    for (size_t i = first_alias_from(matcher, name);
         i < matcher->aliases.count && strcmp(matcher->aliases.items[i].text, name) == 0; i++) {
        const symbol_t *symbol = matcher->aliases.items[i].symbol;
        if (symbol->type != STT_OBJECT && symbol->type != STT_TLS && is_in_text(matcher, symbol))
            add_match(matcher, symbol, true);
    }
    if (matcher->found.count == before && is_known(matcher, name))
        fail("%s: %s '%s' is not a function in its text; name one", matcher->binary->path,
             matcher->option, name);
    if (matcher->found.count == before)
        fail("%s: has no function '%s' for %s; check the name, and if it was inlined away "
             "mark it noinline or name its caller",
             matcher->binary->path, name, matcher->option);
}

static bool names_file(const char *item)
{
    static const char *const endings[] = {".c", ".cc",  ".cpp", ".cxx", ".s",
                                          ".h", ".hpp", ".rs",  ".adb"};
    const char *ending = strrchr(item, '.');
    for (size_t i = 0; ending && i < COUNT_OF(endings); i++)
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    return strchr(item, '/') && !strstr(item, "operator");
}

/* The item may be any tail of the path, or of a folder on it. */
static bool path_matches(const char *item, const char *path)
{
    for (const char *tail = path; tail; tail = strchr(tail, '/') ? strchr(tail, '/') + 1 : NULL)
        if (fnmatch(item, tail, FNM_LEADING_DIR) == 0)
            return true;
    return false;
}

static void match_file(matcher_t *matcher, char *item)
{
    while (strncmp(item, "./", 2) == 0 || strncmp(item, "../", 3) == 0)
        item = strchr(item, '/') + 1;
    if (*item && item[strlen(item) - 1] == '/')
        item[strlen(item) - 1] = '\0';
    matcher->lines = matcher->lines ? matcher->lines : source_open(matcher->binary->path);
    for (size_t i = 0; i < matcher->binary->symbols.count; i++) {
        const symbol_t *symbol = &matcher->binary->symbols.items[i];
        const char *file = NULL;
        uint32_t line = 0;
        if (symbol->defined && symbol->type == STT_FUNC && is_in_text(matcher, symbol) &&
            source_find(matcher->lines, symbol->address, &file, &line) && path_matches(item, file))
            add_match(matcher, symbol, false);
    }
}

static void match_item(matcher_t *matcher, char *item)
{
    const size_t before = matcher->found.count;
    const bool is_file = !is_known(matcher, item) && names_file(item);
    if (!is_file && (is_known(matcher, item) || !strpbrk(item, "*?["))) {
        match_name(matcher, item);
        return;
    }
    if (is_file)
        match_file(matcher, item);
    for (size_t i = 0; !is_file && i < matcher->aliases.count; i++) {
        const alias_t *alias = &matcher->aliases.items[i];
        if (alias->symbol->type == STT_FUNC && is_in_text(matcher, alias->symbol) &&
            fnmatch(item, alias->text, 0) == 0)
            add_match(matcher, alias->symbol, false);
    }
    if (matcher->found.count == before)
        warn_that("%s: %s '%s' matches no function, and so does nothing; check it%s",
                  matcher->binary->path, matcher->option, item,
                  is_file ? ", and that the file was compiled with -g" : "");
}

static char *trimmed(char *text)
{
    text += strspn(text, " \t");
    for (size_t length = strlen(text); length > 0 && strchr(" \t\r", text[length - 1]);)
        text[--length] = '\0';
    return text;
}

/* A comment starts with `#`. */
static void match_listed(matcher_t *matcher, const char *path)
{
    char *text = text_read(path, MOST_LIST_BYTES);
    char *rest = text;
    for (char *line; (line = strsep(&rest, "\n"));) {
        line[strcspn(line, "#")] = '\0';
        const char *separators = strchr(line, '(') ? "" : ",";
        for (char *item; (item = strsep(&line, separators));)
            if (*trimmed(item))
                match_item(matcher, trimmed(item));
    }
    free(text);
}

static int by_offset(const void *a, const void *b)
{
    const match_t *first = a;
    const match_t *second = b;
    return first->offset != second->offset ? COMPARE(first->offset, second->offset)
                                           : COMPARE(second->is_exact, first->is_exact);
}

matches_t functions_matching(const binary_t *binary, const char *option, const char *list,
                             uint64_t base, uint32_t text_bytes)
{
    matcher_t matcher = {
        .binary = binary, .option = option, .base = base, .text_bytes = text_bytes};
    list_aliases(&matcher);
    char *copy = memory_format("%s", list);
    char *rest = copy;
    for (char *item; (item = strsep(&rest, ","));) {
        item = trimmed(item);
        if (*item == '@')
            match_listed(&matcher, item + 1);
        else
            match_item(&matcher, item);
    }
    matches_t found = matcher.found;
    SORT(found, by_offset);
    size_t count = 0;
    for (size_t i = 0; i < found.count; i++)
        if (count == 0 || found.items[i].offset != found.items[count - 1].offset)
            found.items[count++] = found.items[i];
    found.count = count;
    for (size_t i = 0; i < matcher.aliases.count; i++)
        free(matcher.aliases.items[i].text);
    if (matcher.lines)
        source_close(matcher.lines);
    free(matcher.aliases.items);
    free(copy);
    return found;
}

u32s_t functions_named(const binary_t *binary, const char *names, uint64_t base,
                       uint32_t text_bytes)
{
    const matches_t matches = functions_matching(binary, "--resident", names, base, text_bytes);
    u32s_t found = {0};
    for (size_t i = 0; i < matches.count; i++)
        PUSH(found, matches.items[i].offset);
    free(matches.items);
    return found;
}
