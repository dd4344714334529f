/* Entries are made on first use, so only code that ran is looked up and demangled. */
#include "plancc/report/sites.h"

#include <inttypes.h>
#include <search.h>
#include <string.h>

#include "partitioner/elf/demangle.h"

/* A function's key has no position. File names are equal if their pointers are. */
typedef struct {
    uint32_t owner, line;
    const char *file;
    uint32_t index;
} site_key_t;

static int by_key(const void *left, const void *right)
{
    const site_key_t *a = left;
    const site_key_t *b = right;
    if (a->owner != b->owner)
        return COMPARE(a->owner, b->owner);
    return a->line != b->line ? COMPARE(a->line, b->line)
                              : COMPARE((uintptr_t)a->file, (uintptr_t)b->file);
}

/* Returns the key's index, which is the one that it brings if it is new. */
static uint32_t intern(void **tree, site_key_t key)
{
    site_key_t *const *known = tfind(&key, tree, by_key);
    if (known)
        return (*known)->index;
    tsearch(COPY(&key, 1), tree, by_key);
    return key.index;
}

static position_t position_at(const sites_t *sites, const image_unit_t *unit, uint32_t address)
{
    position_t position = {"", 0};
    if (sites->program)
        source_find(sites->source, sites->image->base + address, &position.file, &position.line);
    else
        position = (position_t){image_name(sites->image, unit->file), unit->line};
    return position;
}

static uint32_t function_at(sites_t *sites, const image_unit_t *unit, uint32_t address)
{
    const program_t *program = sites->program;
    const uint32_t owner = program ? program_function_at(program, address) : unit->function;
    const uint32_t fresh = (uint32_t)sites->functions.count;
    const uint32_t index = intern(&sites->function_tree, (site_key_t){owner, .index = fresh});
    if (index != fresh)
        return index;
    const char *symbol =
        program ? program->functions.items[owner].name : image_name(sites->image, owner);
    const uint32_t start = program ? program->functions.items[owner].address : address;
    char *name = *symbol   ? demangle(symbol)
                 : program ? memory_format("0x%" PRIx64, sites->image->base + start)
                           : memory_format("(no name)");
    PUSH(sites->functions, (site_function_t){name, .position = position_at(sites, unit, start)});
    return index;
}

uint32_t sites_line_at(sites_t *sites, const image_piece_t *piece, uint32_t address)
{
    const image_unit_t *unit = &sites->image->units.items[piece->unit];
    const uint32_t function = function_at(sites, unit, address);
    const position_t position = position_at(sites, unit, address);
    const uint32_t fresh = (uint32_t)sites->lines.count;
    const uint32_t index =
        intern(&sites->line_tree, (site_key_t){function, position.line, position.file, fresh});
    if (index == fresh)
        PUSH(sites->lines, (site_t){function, .position = position});
    return index;
}

sites_t *sites_open(const image_t *image, const program_t *program)
{
    sites_t *sites = NEW(sites_t, 1);
    sites->image = image;
    sites->program = program;
    sites->source = program ? source_open(program->binary->path) : NULL;
    return sites;
}

void sites_close(sites_t *sites)
{
    for (size_t i = 0; i < sites->functions.count; i++) {
        free(sites->functions.items[i].name);
        free(sites->functions.items[i].charge.evicted_by.items);
        free(sites->functions.items[i].evicts.items);
    }
    for (size_t i = 0; i < sites->lines.count; i++)
        free(sites->lines.items[i].charge.evicted_by.items);
    free(sites->functions.items);
    free(sites->lines.items);
    tdestroy(sites->function_tree, free);
    tdestroy(sites->line_tree, free);
    source_close(sites->source);
    free(sites);
}

/* The tallies stay in falling order, which also keeps the search short. */
void tally_add(tallies_t *tallies, uint32_t function, uint64_t count)
{
    size_t at = 0;
    while (at < tallies->count && tallies->items[at].function != function)
        at++;
    if (at == tallies->count)
        PUSH(*tallies, (tally_t){function, 0});
    const tally_t grown = {function, tallies->items[at].count + count};
    for (; at > 0 && tallies->items[at - 1].count < grown.count; at--)
        tallies->items[at] = tallies->items[at - 1];
    tallies->items[at] = grown;
}
