#include "partitioner/squeeze/chains.h"

#include <stdio.h>
#include <string.h>

#include "partitioner/elf/demangle.h"
#include "partitioner/elf/functions.h"
#include "partitioner/squeeze/squeeze.h"

/* A chain is followed while one callee brings this share of it. */
static const double MAIN_SHARE = 0.5;

enum { LEAST_TOLD_BYTES = 512, MOST_TOLD_LINKS = 8 };

static void append(bytes_t *text, const char *words)
{
    bytes_append(text, words, strlen(words));
}

static void append_name(bytes_t *text, const routine_t *routine)
{
    char *name = *routine->name ? demangle(routine->name) : memory_format("0x%x", routine->address);
    for (const char *c = name; *c; c++)
        PUSH(*text, (unsigned char)*c < ' ' ? '?' : (uint8_t)*c);
    free(name);
}

static void print_chain(const squeeze_t *squeeze, uint32_t function)
{
    u32s_t chain = {0};
    bytes_t text = {0};
    for (uint32_t at = function; at != NO_ROUTINE && chain.count <= squeeze->routines.count;
         at = squeeze->routines.items[at].parent)
        PUSH(chain, at);
    for (size_t i = chain.count; i-- > 0;) {
        append_name(&text, &squeeze->routines.items[chain.items[i]]);
        append(&text, i ? " -> " : "");
    }
    printf("  %.*s\n", (int)text.count, (const char *)text.items);
    free(chain.items);
    free(text.items);
}

static void print_function(const squeeze_t *squeeze, uint32_t function)
{
    const routine_t *routine = &squeeze->routines.items[function];
    uint32_t sizes[2] = {0};
    bool must_stay = false;
    bytes_t name = {0};
    for (size_t i = COUNT_UP_TO(squeeze->blocks, function, function);
         i-- > 0 && squeeze->blocks.items[i].function == function;) {
        sizes[squeeze->selection.is_paged[i]] += squeeze->blocks.items[i].size_bytes;
        must_stay |= squeeze->must_stay[i];
    }
    append_name(&name, routine);
    printf("%.*s: ", (int)name.count, (const char *)name.items);
    if (sizes[true] > 0 && sizes[false] == 0)
        printf("paged, all %u bytes\n", sizes[true]);
    else if (sizes[true] > 0)
        printf("%u bytes paged and %u kept: %s\n", sizes[true], sizes[false],
               must_stay ? "a miss must not come there" : SQUEEZE_BY_CHOICE);
    else
        printf("kept, %u bytes: %s\n", sizes[false],
               routine->reason ? routine->reason
               : routine->held ? routine->held
                               : SQUEEZE_BY_CHOICE);
    if (routine->reason)
        print_chain(squeeze, function);
    free(name.items);
}

void chains_print_why(const program_t *program, const char *list)
{
    matches_t matches =
        functions_matching(program->binary, "--why", list, program->base, program->text_bytes);
    for (size_t i = 0; i < matches.count; i++)
        print_function(squeeze_of(program), program_function_at(program, matches.items[i].offset));
    free(matches.items);
}

/* For each routine, the code that it and the chains through it keep. */
static uint32_t *weigh(const squeeze_t *squeeze)
{
    uint32_t *own = NEW(uint32_t, squeeze->routines.count);
    uint32_t *weights = NEW(uint32_t, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        own[squeeze->blocks.items[i].function] += squeeze->blocks.items[i].size_bytes;
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        for (uint32_t at = i, steps = 0; at != NO_ROUTINE && squeeze->routines.items[i].reason &&
                                         steps++ <= squeeze->routines.count;
             at = squeeze->routines.items[at].parent)
            weights[at] += own[i];
    free(own);
    return weights;
}

static uint32_t heaviest_under(const squeeze_t *squeeze, const uint32_t *weights, uint32_t parent)
{
    uint32_t best = NO_ROUTINE;
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        if (squeeze->routines.items[i].parent == parent &&
            weights[i] > (best == NO_ROUTINE ? 0 : weights[best]))
            best = i;
    return best;
}

char *chains_describe_costliest(const program_t *program, size_t most_count, const char *indent)
{
    const squeeze_t *squeeze = squeeze_of(program);
    uint32_t *weights = weigh(squeeze);
    bytes_t text = {0};
    for (size_t told = 0; told < most_count; told++) {
        const uint32_t root = heaviest_under(squeeze, weights, NO_ROUTINE);
        if (root == NO_ROUTINE || weights[root] < LEAST_TOLD_BYTES)
            break;
        char *start = indent ? memory_format("%s%8u bytes  ", indent, weights[root])
                             : memory_format("%s%u bytes by ", told ? ", " : "", weights[root]);
        append(&text, start);
        free(start);
        for (uint32_t at = root, links = 0;
             at != NO_ROUTINE && weights[at] >= MAIN_SHARE * weights[root] &&
             links < MOST_TOLD_LINKS;
             at = heaviest_under(squeeze, weights, at), links++) {
            append(&text, links ? " -> " : "");
            append_name(&text, &squeeze->routines.items[at]);
        }
        append(&text, indent ? "\n" : "");
        weights[root] = 0;
    }
    PUSH(text, 0);
    free(weights);
    return (char *)text.items;
}
