/* The part of an image that is for people: where each unit comes from, and what stays resident. */
#include <search.h>
#include <string.h>

#include "partitioner/elf/source.h"
#include "partitioner/group/assemble.h"

typedef struct {
    const char *text;
    uint32_t offset;
} name_t;

static int by_text(const void *a, const void *b)
{
    return strcmp(((const name_t *)a)->text, ((const name_t *)b)->text);
}

static uint32_t intern(image_t *image, void **tree, const char *text)
{
    name_t name = {text, (uint32_t)image->names.count};
    name_t *const *known = tfind(&name, tree, by_text);
    if (known)
        return (*known)->offset;
    bytes_append(&image->names, text, strlen(text) + 1);
    tsearch(COPY(&name, 1), tree, by_text);
    return name.offset;
}

static const char *function_name(const program_t *program, uint32_t address)
{
    return program->functions.items[program_function_at(program, address)].name;
}

static void name_units(image_t *image, const program_t *program, const source_lines_t *lines,
                       void **tree)
{
    const image_piece_t **firsts = NEW(const image_piece_t *, image->units.count);
    for (size_t i = 0; i < image->pieces.count; i++) {
        const image_piece_t *piece = &image->pieces.items[i];
        if (!firsts[piece->unit] || piece->offset < firsts[piece->unit]->offset)
            firsts[piece->unit] = piece;
    }
    for (size_t i = 0; i < image->units.count; i++) {
        image_unit_t *unit = &image->units.items[i];
        const char *file = NULL;
        unit->function = intern(image, tree, function_name(program, firsts[i]->address));
        if (source_find(lines, program->base + firsts[i]->address, &file, &unit->line))
            unit->file = intern(image, tree, file);
    }
    free(firsts);
}

void assemble_names(image_t *image, const program_t *program)
{
    source_lines_t *lines = source_open(program->binary->path);
    void *tree = NULL;
    intern(image, &tree, "");
    name_units(image, program, lines, &tree);
    for (size_t i = 0; i < program->residents.count; i++) {
        const resident_t *resident = &program->residents.items[i];
        const uint32_t function = intern(image, &tree, function_name(program, resident->address));
        const uint32_t reason = intern(image, &tree, resident->reason);
        PUSH(image->residents,
             (image_resident_t){resident->address, resident->size_bytes, function, reason});
    }
    tdestroy(tree, free);
    source_close(lines);
}
