/* Input sections that one pattern matches, or that overlap, can only move together, so they form
 * one item. Its gain is its share of the executed instructions, and its size is an upper bound.
 * Code that runs before the fast memory is filled must stay where it is. */
#include "plancc/placement/placement.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "partitioner/load/isas.h"
#include "plancc/placement/placement_choose.h"
#include "plancc/placement/placement_sections.h"

#define NO_ITEM UINT32_MAX

static const double NOTED_SHARE = 0.005;
static const char RUNS_EARLY[] = "it runs during start-up; see --ready-at";

typedef struct {
    binary_t *binary;
    const veneers_t *veneers;
    symbols_t functions;
    input_sections_t sections;
    uint32_t *item_of; /* each section's: the number of the item's first section */
    item_t *items;     /* these three have a place for each section */
    double *shares;
    const char **refusals;
} placer_t;

typedef struct {
    const char *pattern;
    uint32_t section;
} named_t;

/* How many of `count` records, which have rising addresses, start at or before `address`. */
static size_t count_up_to(const uint64_t *first, size_t count, size_t stride_bytes,
                          uint64_t address)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (first[middle * (stride_bytes / sizeof *first)] <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static size_t functions_up_to(const placer_t *placer, uint64_t address)
{
    const symbols_t *all = &placer->functions;
    return count_up_to(&all->items->address, all->count, sizeof *all->items, address);
}

static uint32_t item_at(const placer_t *placer, uint64_t address)
{
    const input_sections_t *all = &placer->sections;
    const size_t after = count_up_to(&all->items->address, all->count, sizeof *all->items, address);
    if (after == 0 || address - all->items[after - 1].address >= all->items[after - 1].size_bytes)
        return NO_ITEM;
    return placer->item_of[after - 1];
}

static uint32_t root_of(uint32_t *parents, uint32_t at)
{
    while (parents[at] != at)
        at = parents[at] = parents[parents[at]];
    return at;
}

static void join(uint32_t *parents, uint32_t a, uint32_t b)
{
    a = root_of(parents, a);
    b = root_of(parents, b);
    parents[MAX(a, b)] = MIN(a, b);
}

static int by_pattern(const void *a, const void *b)
{
    return strcmp(((const named_t *)a)->pattern, ((const named_t *)b)->pattern);
}

/* A section's alignment is not recorded, but cannot be more than its address and its output
 * section have. With every size rounded up to the usual alignment, only a larger one adds more. */
static uint64_t padded_bytes(const placer_t *placer, const input_section_t *section)
{
    const binary_t *binary = placer->binary;
    const uint64_t usual = binary->header.e_ident[EI_CLASS] == ELFCLASS64 ? 16 : 4;
    const uint64_t bits =
        section->address | MAX(binary_section_at(binary, section->address)->alignment, usual);
    return (section->size_bytes + usual - 1) / usual * usual + MAX(bits & (0 - bits), usual) -
           usual;
}

static void form_items(placer_t *placer)
{
    const uint32_t count = (uint32_t)placer->sections.count;
    input_section_t *sections = placer->sections.items;
    uint32_t *parents = placer->item_of = NEW(uint32_t, count);
    named_t *named = NEW(named_t, count);
    for (uint32_t i = 0; i < count; i++) {
        parents[i] = i;
        named[i] = (named_t){sections[i].pattern, i};
    }
    memory_sort(named, count, sizeof *named, by_pattern);
    for (uint32_t i = 1; i < count; i++) {
        const uint64_t end = sections[i - 1].address + sections[i - 1].size_bytes;
        if (by_pattern(&named[i - 1], &named[i]) == 0)
            join(parents, named[i - 1].section, named[i].section);
        if (sections[i].address < end) {
            join(parents, i - 1, i);
            sections[i].size_bytes = MAX(sections[i].size_bytes, end - sections[i].address);
        }
    }
    placer->items = NEW(item_t, count);
    placer->shares = NEW(double, count);
    placer->refusals = NEW(const char *, count);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t item = parents[i] = root_of(parents, i);
        if (i + 1 == count || sections[i + 1].address != sections[i].address)
            placer->items[item].size_bytes += padded_bytes(placer, &sections[i]);
        placer->refusals[item] = sections[i].refusal ? sections[i].refusal : placer->refusals[item];
    }
    free(named);
}

/* ld makes a veneer for each name by which a function is called. Any call may be by another. */
static void add_calls(placer_t *placer, uint32_t caller, uint64_t target)
{
    const uint32_t callee = item_at(placer, target);
    item_t *item = &placer->items[caller];
    if (callee == caller || callee == NO_ITEM)
        return;
    for (size_t i = functions_up_to(placer, target);
         i-- > 0 && placer->functions.items[i].address == target;) {
        bool is_new = true;
        for (size_t n = 0; n < item->calls.count; n++)
            is_new &= item->calls.items[n].veneer != i;
        if (is_new) {
            PUSH(item->calls, (far_call_t){(uint32_t)i, callee});
            return;
        }
    }
}

static void find_calls(placer_t *placer)
{
    u64s_t targets = {0};
    for (size_t i = 0; placer->veneers->find_targets && i < placer->sections.count; i++) {
        const input_section_t *section = &placer->sections.items[i];
        targets.count = 0;
        placer->veneers->find_targets(
            binary_bytes_at(placer->binary, section->address, section->size_bytes),
            section->address, section->size_bytes, &targets);
        for (size_t n = 0; n < targets.count; n++)
            add_calls(placer, placer->item_of[i], targets.items[n]);
    }
    free(targets.items);
}

/* The address of the function from whose start the fast memory works. */
static uint64_t find_ready(const placer_t *placer, const char *name)
{
    for (size_t i = 0; i < placer->functions.count; i++)
        if (strcmp(placer->functions.items[i].name, name ? name : "main") == 0)
            return placer->functions.items[i].address;
    fail("%s: has no function %s; name with --ready-at the first that runs once fast memory is "
         "filled",
         placer->binary->path, name ? name : "main");
}

/* A profile lists its spans in the order of their first runs. */
static void add_profile(placer_t *placer, profile_t *profile, double weight, uint64_t ready)
{
    double *counts = NEW(double, profile->span_count);
    double total = 0;
    const uint32_t *events = NULL;
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events)) > 0;)
        for (size_t i = 0; i < count; i++)
            counts[events[i]] += profile->spans[events[i]].instructions;
    uint32_t first_ready = profile->span_count;
    for (uint32_t i = profile->span_count; i-- > 0;) {
        total += counts[i];
        first_ready =
            ready - profile->spans[i].address < profile->spans[i].size_bytes ? i : first_ready;
    }
    for (uint32_t i = 0; i < profile->span_count; i++) {
        const uint32_t item = item_at(placer, profile->spans[i].address);
        if (item == NO_ITEM)
            continue;
        placer->shares[item] += weight * counts[i] / total;
        if (i < first_ready && !profile->is_sampled)
            placer->refusals[item] = RUNS_EARLY;
    }
    free(counts);
}

/* A carried profile cannot show this build's start-up, so all that it may call is kept. */
static void refuse_callees(placer_t *placer, uint32_t entry, uint32_t ready)
{
    bool *seen = NEW(bool, placer->sections.count);
    u32s_t stack = {0};
    PUSH(stack, entry);
    while (stack.count > 0) {
        const uint32_t at = stack.items[--stack.count];
        if (at == ready || seen[at])
            continue;
        seen[at] = true;
        placer->refusals[at] = RUNS_EARLY;
        for (size_t i = 0; i < placer->items[at].calls.count; i++)
            PUSH(stack, placer->items[at].calls.items[i].callee);
    }
    free(seen);
    free(stack.items);
}

static void find_gains(placer_t *placer, const job_t *job)
{
    const request_t *request = &job->request;
    const uint64_t ready = find_ready(placer, request->ready_function);
    bool has_order = false;
    for (size_t i = 0; i < request->profile_count; i++) {
        add_profile(placer, job->profiles[i], 1 / (double)request->profile_count, ready);
        has_order |= !job->profiles[i]->is_sampled;
    }
    if (!has_order)
        fail("%s: samples do not show what runs before fast memory is filled; for --emit-ld, give "
             "a profile too",
             job->profiles[0]->path);
    const uint32_t entry =
        item_at(placer, placer->binary->header.e_entry & ~placer->veneers->mode_bits);
    if (entry != NO_ITEM && job->carried_count == request->profile_count)
        refuse_callees(placer, entry, item_at(placer, ready));
    for (size_t i = 0; i < placer->sections.count; i++)
        placer->items[i].gain = placer->refusals[i] ? 0 : placer->shares[i];
}

/* An odd name is easy to cure and hard to suspect, so it is always named. */
static void print_left_out(const placer_t *placer)
{
    size_t others = 0;
    double others_share = 0;
    for (size_t i = 0; i < placer->sections.count; i++) {
        const input_section_t *section = &placer->sections.items[i];
        const size_t after = functions_up_to(placer, section->address);
        if (!placer->refusals[i] || placer->shares[i] == 0)
            continue;
        const bool is_odd = strcmp(placer->refusals[i], SECTIONS_ODD_NAME) == 0;
        if (after == 0 || (placer->shares[i] < NOTED_SHARE && !is_odd)) {
            others++;
            others_share += placer->shares[i];
            continue;
        }
        printf("  left out ");
        for (const char *c = placer->functions.items[after - 1].name; *c; c++)
            putchar(iscntrl((uint8_t)*c) ? '?' : *c);
        printf(" (%.1f%%): %s\n", 100 * placer->shares[i], placer->refusals[i]);
    }
    if (others > 0)
        printf("  left out %zu more that ran and cannot move (%.1f%% in all)\n", others,
               100 * others_share);
}

static void write_script(const placer_t *placer, const knapsack_t *knapsack, const bool *chosen,
                         const char *path)
{
    char *text = NULL;
    size_t size_bytes = 0;
    FILE *script = open_memstream(&text, &size_bytes);
    if (!script)
        fail("%s: cannot write: out of memory; free some", path);
    fprintf(
        script,
        "/* Made by plancc for %u bytes of fast memory. INCLUDE it inside an output section that\n"
        " * comes before the one that takes .text. */\n",
        knapsack->capacity_bytes);
    double share = 0;
    size_t count = 0;
    for (size_t i = 0; i < placer->sections.count; i++) {
        if (!chosen[placer->item_of[i]])
            continue;
        fputs(placer->sections.items[i].pattern, script);
        fprintf(script, chosen[i] ? " /* %.2f%% */\n" : "\n", 100 * placer->shares[i]);
        share += placer->shares[i];
        count += chosen[i];
    }
    fclose(script);
    output_stage(path, text, size_bytes, false);
    free(text);
    printf("%s: moves %.1f%% of the executed instructions: %zu functions in at most %" PRIu64
           " of %u bytes\n",
           path, 100 * share, count, knapsack_bytes(knapsack, chosen), knapsack->capacity_bytes);
}

static void placer_free(placer_t *placer)
{
    for (size_t i = 0; i < placer->sections.count; i++)
        free(placer->items[i].calls.items);
    free(placer->items);
    free(placer->item_of);
    free(placer->shares);
    free(placer->refusals);
    free(placer->functions.items);
    sections_free(&placer->sections);
    binary_close(placer->binary);
}

void placement_stage(const job_t *job)
{
    const request_t *request = &job->request;
    placer_t placer = {.binary = binary_open(job->program_path)};
    placer.veneers = veneers_of(placer.binary);
    placer.functions = sections_list_functions(placer.binary);
    if (placer.functions.count == 0)
        fail("%s: has no names of functions; give the program before it is stripped",
             job->program_path);
    placer.sections = request->map_path ? sections_read_map(placer.binary, request->map_path)
                                        : sections_guess(placer.binary, &placer.functions);
    if (request->map_path)
        sections_add_unlisted(&placer.sections, &placer.functions);
    form_items(&placer);
    find_calls(&placer);
    find_gains(&placer, job);
    const knapsack_t knapsack = {placer.items, placer.sections.count,
                                 placer.veneers->find_targets ? placer.functions.count : 0,
                                 placer.veneers->size_bytes, request->search.sizes[0]};
    bool *chosen = knapsack_choose(&knapsack);
    write_script(&placer, &knapsack, chosen, request->script_path);
    print_left_out(&placer);
    if (!request->map_path)
        printf("This assumes -ffunction-sections wherever the debug info does not deny it; "
               "--link-map checks.\n");
    free(chosen);
    placer_free(&placer);
}
