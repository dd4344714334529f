#include "partitioner/elf/functions.h"

#include <string.h>

#include "common/fail.h"

/* A compiler's specialised copy of a function, such as `name.constprop.0`, counts as the function.
 */
static void find_function(const binary_t *binary, const char *name, uint64_t base,
                          uint32_t text_bytes, u32s_t *found)
{
    const size_t length = strlen(name);
    const size_t before = found->count;
    bool is_known = false;
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (!symbol->defined || length == 0 || strncmp(symbol->name, name, length) != 0 ||
            (symbol->name[length] != '\0' && symbol->name[length] != '.'))
            continue;
        is_known = true;
        if (symbol->type != STT_OBJECT && symbol->type != STT_TLS &&
            symbol->address - base < text_bytes)
            PUSH(*found, (uint32_t)(symbol->address - base));
    }
    if (found->count == before && is_known)
        fail("%s: --resident '%s' is not a function in its text; name one", binary->path, name);
    if (found->count == before)
        fail("%s: has no function '%s' for --resident; check the name, and if it was inlined away "
             "mark it noinline or name its caller",
             binary->path, name);
}

u32s_t functions_named(const binary_t *binary, const char *names, uint64_t base,
                       uint32_t text_bytes)
{
    u32s_t found = {0};
    char *copy = memory_format("%s", names);
    char *rest = copy;
    for (char *name; (name = strsep(&rest, ","));) {
        name += strspn(name, " ");
        name[strcspn(name, " ")] = '\0';
        find_function(binary, name, base, text_bytes, &found);
    }
    free(copy);
    return found;
}
