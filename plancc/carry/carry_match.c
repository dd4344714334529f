/* Blocks are matched in three ways, of which the first that applies counts.
 *
 * 1. A function whose name and shape are unchanged is matched block for block.
 * 2. A block runs only if all its source positions do, so it follows the old blocks that have the
 *    rarest of them. Inlined copies are told apart by their chains of calls. Where only the new
 *    build inlined a call, the link holds only while the old function was called from there.
 * 3. Without lines, a block is known within its function as the entry, by the function that it
 *    calls, or by its bytes. */
#include "plancc/carry/carry_match.h"

#include <string.h>

#include "plancc/carry/carry_places.h"
#include "plancc/carry/carry_prune.h"

#define NO_FIT UINT64_MAX

/* A site is a hash of a call's function, line and callee. */
enum { NO_SITE = 0, LEAST_TELLING_BYTES = 6 };

typedef struct {
    uint64_t key;
    uint32_t first, count; /* blocks */
} keyed_t;

typedef VECTOR(keyed_t) keys_t;
typedef VECTOR(link_t) links_t;

typedef struct {
    match_t *match;
    places_t old, new;
    keys_t inlined_sites; /* of the new build */
    uint64_t *contexts;   /* of each new frame */
} matcher_t;

static int by_key(const void *left, const void *right)
{
    const keyed_t *a = left;
    const keyed_t *b = right;
    return a->key != b->key ? COMPARE(a->key, b->key) : COMPARE(a->first, b->first);
}

/* The first entry with this key, or NULL. */
static const keyed_t *find_key(const keys_t *keys, uint64_t key)
{
    size_t low = 0;
    for (size_t high = keys->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (keys->items[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low < keys->count && keys->items[low].key == key ? &keys->items[low] : NULL;
}

static uint64_t name_of(const program_t *program, uint32_t block)
{
    return inlines_name(program->functions.items[program->blocks.items[block].function].name);
}

/* The split-off part of a function serves all the inlined copies of its head. */
static bool is_part(const program_t *program, uint32_t block)
{
    return strstr(program->functions.items[program->blocks.items[block].function].name, ".part.");
}

static void add_link(match_t *match, link_t link, known_t known)
{
    match->old_known[link.old] = MAX(match->old_known[link.old], (uint8_t)known);
    match->known[link.new] = MAX(match->known[link.new], (uint8_t)known);
    match->runs[link.new] += match->old_runs[link.old];
    if (match->old_runs[link.old] > 0)
        PUSH(match->links, link);
}

/* A shape is the ends of a function's blocks and the branches among them. Sizes count only where
 * there is no name, since they change with the distance to a target or with -fPIE. */
static keys_t shapes_of(const program_t *program)
{
    keys_t shapes = {0};
    const block_t *blocks = program->blocks.items;
    for (uint32_t first = 0, end = 0; first < program->blocks.count; first = end) {
        const uint64_t name = name_of(program, first);
        uint64_t shape = inlines_mix(name, program->binary->header.e_machine);
        for (; end < program->blocks.count && blocks[end].function == blocks[first].function;
             end++) {
            const uint32_t target = blocks[end].target_block;
            const bool stays =
                target != NO_BLOCK && blocks[target].function == blocks[end].function;
            shape = inlines_mix(shape, blocks[end].end);
            shape = inlines_mix(shape, stays ? target - first : NO_BLOCK);
            shape = inlines_mix(shape, name ? 0 : blocks[end].body_bytes);
        }
        PUSH(shapes, (keyed_t){shape, first, end - first});
    }
    SORT(shapes, by_key);
    return shapes;
}

/* Functions that are alike in name and shape pair off in the order of their addresses. */
static void match_twins(match_t *match)
{
    keys_t old = shapes_of(match->old);
    keys_t new = shapes_of(match->new);
    for (size_t i = 0, j = 0; i < old.count && j < new.count;) {
        const keyed_t *a = &old.items[i];
        const keyed_t *b = &new.items[j];
        for (uint32_t n = 0; a->key == b->key && n < MIN(a->count, b->count); n++)
            add_link(match,
                     (link_t){a->first + n, b->first + n,
                              is_part(match->new, b->first) ? ANY_CONTEXT : NOT_INLINED},
                     KNOWN_AS_TWIN);
        i += a->key <= b->key;
        j += a->key >= b->key;
    }
    free(old.items);
    free(new.items);
}

static uint64_t site_key(uint64_t caller, uint32_t line, uint64_t callee)
{
    return inlines_mix(inlines_mix(caller, line), callee) | 2;
}

/* The call that an inlined frame stands for, or NO_SITE. */
static uint64_t site_of(const places_t *places, uint32_t frame)
{
    const inline_frame_t *frames = places->inlines.frames.items;
    if (frames[frame].caller == NO_FRAME)
        return NO_SITE;
    return site_key(frames[frames[frame].caller].name, frames[frame].call_line, frames[frame].name);
}

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static uint64_t context_after(uint64_t context, uint64_t site)
{
    return inlines_mix(context, site) | 2;
}

static void find_contexts(matcher_t *matcher)
{
    const inlines_t *inlines = &matcher->new.inlines;
    matcher->contexts = NEW(uint64_t, inlines->frames.count);
    for (uint32_t frame = 0; frame < inlines->frames.count; frame++) {
        const uint64_t site = site_of(&matcher->new, frame);
        matcher->contexts[frame] =
            site == NO_SITE
                ? NOT_INLINED
                : context_after(matcher->contexts[inlines->frames.items[frame].caller], site);
        if (site != NO_SITE) {
            PUSH(matcher->inlined_sites, (keyed_t){.key = site});
            PUSH(matcher->match->contexts, matcher->contexts[frame]);
        }
    }
    SORT(matcher->inlined_sites, by_key);
    SORT(matcher->match->contexts, by_value);
}

static void add_inlined_calls(const matcher_t *matcher, uint32_t frame)
{
    if (site_of(&matcher->old, frame) == NO_SITE)
        return;
    add_inlined_calls(matcher, matcher->old.inlines.frames.items[frame].caller);
    PUSH(matcher->match->calls, site_of(&matcher->old, frame));
}

/* A call from one part of a split function to the other is no call of the source. */
static void find_calls(const matcher_t *matcher)
{
    match_t *match = matcher->match;
    const inline_frame_t *frames = matcher->old.inlines.frames.items;
    for (uint32_t i = 0; i < match->old->blocks.count; i++) {
        const block_t *block = &match->old->blocks.items[i];
        const uint32_t target = block->target_block;
        const place_t *call = &matcher->old.last[i];
        PUSH(match->first_calls, (uint32_t)match->calls.count);
        if (call->line == 0 || target == NO_BLOCK || matcher->old.last[target].line == 0) {
            PUSH(match->calls, NO_SITE);
            continue;
        }
        const inline_frame_t *callee = &frames[matcher->old.last[target].frame];
        while (callee->caller != NO_FRAME)
            callee = &frames[callee->caller];
        add_inlined_calls(matcher, call->frame);
        if (callee->name != call->function)
            PUSH(match->calls, site_key(call->function, call->line, callee->name));
    }
    PUSH(match->first_calls, (uint32_t)match->calls.count);
}

static bool has_context(const match_t *match, uint64_t context)
{
    return match->contexts.count > 0 && bsearch(&context, match->contexts.items,
                                                match->contexts.count, sizeof context, by_value);
}

uint64_t match_enter(const match_t *match, uint32_t old, uint64_t context)
{
    for (uint32_t i = match->first_calls.items[old]; i < match->first_calls.items[old + 1]; i++) {
        const uint64_t deeper = context_after(context, match->calls.items[i]);
        const uint64_t afresh = context_after(NOT_INLINED, match->calls.items[i]);
        context = has_context(match, deeper)   ? deeper
                  : has_context(match, afresh) ? afresh
                                               : NOT_INLINED;
    }
    return context;
}

/* The context in which code in an old frame is the same as that of a new place, or NO_FIT. */
static uint64_t fit_frames(const matcher_t *matcher, uint32_t old, const place_t *place)
{
    uint32_t new = place->frame;
    for (;;) {
        const uint64_t old_site = site_of(&matcher->old, old);
        const uint64_t new_site = site_of(&matcher->new, new);
        if (new_site == NO_SITE && is_part(matcher->match->new, place->block))
            return ANY_CONTEXT;
        if (old_site == NO_SITE)
            return matcher->contexts[new];
        if (new_site == NO_SITE)
            return find_key(&matcher->inlined_sites, old_site) ? NO_FIT : ANY_CONTEXT;
        if (old_site != new_site)
            return NO_FIT;
        old = matcher->old.inlines.frames.items[old].caller;
        new = matcher->new.inlines.frames.items[new].caller;
    }
}

/* Lists the old blocks that have a new place's position, or with `whole_line` its line. */
static void find_links(const matcher_t *matcher, const place_t *place, bool whole_line,
                       links_t *links)
{
    const match_t *match = matcher->match;
    const places_t *old = &matcher->old;
    for (size_t i = places_seek(old, place->function, place->line, whole_line ? 0 : place->column);
         i < old->places.count; i++) {
        const place_t *other = &old->places.items[i];
        if (other->function != place->function || other->line != place->line ||
            (!whole_line && other->column != place->column))
            break;
        if (other->block == NO_BLOCK || (match->known[place->block] == KNOWN_AS_TWIN &&
                                         match->old_known[other->block] == KNOWN_AS_TWIN))
            continue;
        const uint64_t site = fit_frames(matcher, other->frame, place);
        if (site != NO_FIT && (match->known[place->block] != KNOWN_AS_TWIN || site == ANY_CONTEXT))
            PUSH(*links, (link_t){other->block, place->block, site});
    }
}

static uint64_t runs_of(const match_t *match, const links_t *links)
{
    uint64_t runs = 0;
    for (size_t i = 0; i < links->count; i++)
        runs += match->old_runs[links->items[i].old];
    return runs;
}

static void match_lines(const matcher_t *matcher)
{
    match_t *match = matcher->match;
    links_t *rarest = NEW(links_t, match->new->blocks.count);
    links_t links = {0};
    for (size_t i = 0; i < matcher->new.places.count; i++) {
        const place_t *place = &matcher->new.places.items[i];
        if (place->block == NO_BLOCK)
            continue;
        links.count = 0;
        find_links(matcher, place, false, &links);
        if (links.count == 0)
            find_links(matcher, place, true, &links);
        for (size_t n = 0; n < links.count; n++) {
            uint8_t *known = &match->old_known[links.items[n].old];
            *known = MAX(*known, KNOWN_BY_LINE);
        }
        links_t *best = &rarest[place->block];
        if (links.count > 0 &&
            (best->count == 0 || runs_of(match, &links) < runs_of(match, best))) {
            const links_t beaten = *best;
            *best = links;
            links = beaten;
        }
    }
    for (size_t block = 0; block < match->new->blocks.count; block++) {
        for (size_t i = 0; i < rarest[block].count; i++)
            add_link(match, rarest[block].items[i], KNOWN_BY_LINE);
        free(rarest[block].items);
    }
    free(links.items);
    free(rarest);
}

/* What tells a block from the others of its function; 0 if nothing does. */
static uint64_t mark_of(const program_t *program, uint32_t number)
{
    const block_t *block = &program->blocks.items[number];
    const function_t *function = &program->functions.items[block->function];
    const uint64_t name = name_of(program, number);
    if (!name || (block->address == function->address && strstr(function->name, ".cold")))
        return 0;
    if (block->address == function->address)
        return inlines_mix(name, 0);
    if (block->end == END_CALL && block->target_block != NO_BLOCK)
        return inlines_mix(name, name_of(program, block->target_block));
    if (block->body_bytes < LEAST_TELLING_BYTES || block->patch_count > 0)
        return 0;
    uint64_t mark = name;
    for (uint32_t at = 0; at < block->body_bytes; at++)
        mark = inlines_mix(mark, program->text[block->address + at]);
    return mark;
}

static void match_marks(match_t *match)
{
    keys_t marks = {0};
    for (uint32_t block = 0; block < match->old->blocks.count; block++)
        if (match->old_known[block] != KNOWN_AS_TWIN && mark_of(match->old, block) != 0)
            PUSH(marks, (keyed_t){.key = mark_of(match->old, block), .first = block});
    SORT(marks, by_key);
    for (uint32_t block = 0; block < match->new->blocks.count; block++) {
        const uint64_t mark = match->known[block] == KNOWN_NOT ? mark_of(match->new, block) : 0;
        for (const keyed_t *old = find_key(&marks, mark);
             old && old < marks.items + marks.count && old->key == mark; old++)
            add_link(match, (link_t){old->first, block, ANY_CONTEXT}, KNOWN_BY_NAME);
    }
    free(marks.items);
}

static int by_blocks(const void *left, const void *right)
{
    const link_t *a = left;
    const link_t *b = right;
    if (a->old != b->old)
        return COMPARE(a->old, b->old);
    return a->new != b->new ? COMPARE(a->new, b->new) : COMPARE(a->context, b->context);
}

match_t match_blocks(const program_t *old, const uint64_t *old_runs, const program_t *new)
{
    match_t match = {.old = old,
                     .new = new,
                     .old_runs = old_runs,
                     .old_known = NEW(uint8_t, old->blocks.count),
                     .known = NEW(uint8_t, new->blocks.count),
                     .runs = NEW(uint64_t, new->blocks.count)};
    matcher_t matcher = {.match = &match, .old = places_find(old), .new = places_find(new)};
    places_align(&matcher.new, &matcher.old);
    find_contexts(&matcher);
    find_calls(&matcher);
    match_twins(&match);
    match_lines(&matcher);
    match_marks(&match);
    SORT(match.links, by_blocks);
    match_prune(&match);
    places_free(&matcher.old);
    places_free(&matcher.new);
    free(matcher.inlined_sites.items);
    free(matcher.contexts);
    return match;
}

void match_free(match_t *match)
{
    free(match->links.items);
    free(match->contexts.items);
    free(match->calls.items);
    free(match->first_calls.items);
    free(match->old_known);
    free(match->known);
    free(match->runs);
}
