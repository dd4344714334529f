/* The old run is replayed block by block, and the new blocks linked to each are written out as an
 * ordinary profile in an unnamed file. All that follows in plancc then needs no special case. */
#include "plancc/carry/carry.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/progress.h"
#include "formats/profile/profile_memory.h"
#include "partitioner/isa.h"
#include "partitioner/load/load.h"
#include "plancc/carry/carry_guess.h"
#include "plancc/carry/carry_match.h"
#include "plancc/carry/carry_program.h"

static const double LOW_SHARE = 0.5;

typedef struct {
    uint32_t first, end;
} block_range_t;

/* A profile in terms of its program's blocks. */
typedef struct {
    program_t *program;
    block_range_t *ranges; /* of each span */
    uint64_t *runs;        /* of each block */
    double instructions_a_byte;
} old_run_t;

typedef struct {
    const match_t *match;
    followers_t followers;
    uint32_t *first_links; /* of each old block, and one more */
    uint64_t *contexts;    /* of each old function's latest call */
    uint32_t *handles;     /* of each new block's span */
    uint32_t last_old, last_new;
    u32s_t events;
} carrier_t;

size_t carry_sort_profiles(profile_t **profiles, size_t count, const char *path, bool may_carry)
{
    binary_t *binary = binary_open(path);
    size_t own_count = 0;
    for (size_t i = 0; i < count; i++) {
        profile_t *profile = profiles[i];
        if (!profile->is_sampled &&
            memcmp(profile->program_hash, binary->hash, SHA256_BYTES) == 0) {
            profiles[i] = profiles[own_count];
            profiles[own_count++] = profile;
        } else if (!may_carry) {
            fail("%s: is not the program that %s recorded, or has changed since; profile it again, "
                 "or carry the profile over with --binary %s",
                 path, profile->path, path);
        }
    }
    binary_close(binary);
    return own_count;
}

static block_range_t blocks_of(const program_t *program, const profile_span_t *span)
{
    const uint64_t start = span->address - program->base;
    if (start >= program->text_bytes)
        return (block_range_t){0, 0};
    const uint32_t last = (uint32_t)MIN(start + span->size_bytes - 1, program->text_bytes);
    const size_t before = COUNT_UP_TO(program->blocks, address, (uint32_t)start);
    const bool is_paged = program_block_at(program, (uint32_t)start) != NO_BLOCK;
    return (block_range_t){(uint32_t)before - is_paged,
                           (uint32_t)COUNT_UP_TO(program->blocks, address, last)};
}

/* The old program is loaded as the new one is, without its profile, so that both are cut alike. */
static old_run_t read_old_run(profile_t *profile, const char *path)
{
    old_run_t old = {.program = program_load(path, NULL, 0),
                     .ranges = NEW(block_range_t, profile->span_count)};
    old.runs = NEW(uint64_t, old.program->blocks.count);
    uint64_t *span_runs = NEW(uint64_t, profile->span_count);
    const uint32_t *events = NULL;
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events)) > 0;)
        for (size_t i = 0; i < count; i++)
            span_runs[events[i]]++;
    double instructions = 0;
    double size_bytes = 0;
    for (uint32_t i = 0; i < profile->span_count; i++) {
        old.ranges[i] = blocks_of(old.program, &profile->spans[i]);
        for (uint32_t block = old.ranges[i].first; block < old.ranges[i].end; block++)
            old.runs[block] += span_runs[i];
        instructions += (double)span_runs[i] * profile->spans[i].instructions;
        size_bytes += (double)span_runs[i] * profile->spans[i].size_bytes;
    }
    old.instructions_a_byte = instructions / MAX(size_bytes, 1);
    free(span_runs);
    return old;
}

static void report(const profile_t *profile, const char *old_path, const match_t *match)
{
    double shares[KNOWN_AS_TWIN + 1] = {0};
    double total = 0;
    for (size_t i = 0; i < match->old->blocks.count; i++) {
        const double weight = (double)match->old_runs[i] * match->old->blocks.items[i].size_bytes;
        shares[match->old_known[i]] += weight;
        total += weight;
    }
    const char *new_path = match->new->binary->path;
    if (match->links.count == 0)
        fail(
            "%s: nothing that it ran in %s is in %s; give a build of the same source, with symbols",
            profile->path, old_path, new_path);
    const double matched = (total - shares[KNOWN_NOT]) / total;
    printf("%s: carried over from %s to %s; %.1f%% of the run matched\n"
           "  %.1f%% in unchanged functions, %.1f%% by source line, %.1f%% by name alone\n",
           profile->path, old_path, new_path, 100 * matched, 100 * shares[KNOWN_AS_TWIN] / total,
           100 * shares[KNOWN_BY_LINE] / total, 100 * shares[KNOWN_BY_NAME] / total);
    if (matched < LOW_SHARE)
        printf(
            "  That is little, so the plan may be slow: build both with -g, or profile again.\n");
}

static void carry_block(carrier_t *carrier, uint32_t old)
{
    const match_t *match = carrier->match;
    const block_t *blocks = match->old->blocks.items;
    const block_t *last = &blocks[carrier->last_old];
    uint64_t *context = &carrier->contexts[blocks[old].function];
    if (blocks[old].address == match->old->functions.items[blocks[old].function].address &&
        (last->function != blocks[old].function || block_calls(last)))
        *context = match_enter(match, carrier->last_old, carrier->contexts[last->function]);
    carrier->last_old = old;
    for (uint32_t i = carrier->first_links[old]; i < carrier->first_links[old + 1]; i++) {
        const link_t *link = &match->links.items[i];
        const bool holds = link->context == ANY_CONTEXT || link->context == *context;
        if (!holds || (link->new == carrier->last_new &&
                       match->new->blocks.items[link->new].target_block != link->new))
            continue;
        carrier->last_new = link->new;
        PUSH(carrier->events, carrier->handles[link->new]);
        const uint32_t *starts = carrier->followers.starts.items + link->new;
        for (uint32_t n = starts[0]; n < starts[1]; n++)
            PUSH(carrier->events, carrier->handles[carrier->followers.blocks.items[n]]);
    }
}

/* Only blocks that can run get a span. Their instructions are estimated from their sizes. */
static uint32_t *make_spans(const carrier_t *carrier, profile_encoder_t *encoder, double density)
{
    const program_t *program = carrier->match->new;
    uint32_t *handles = NEW(uint32_t, program->blocks.count);
    for (size_t i = 0; i < carrier->followers.blocks.count; i++)
        handles[carrier->followers.blocks.items[i]] = 1;
    for (size_t i = 0; i < program->blocks.count; i++) {
        const block_t *block = &program->blocks.items[i];
        if (!handles[i] && carrier->match->runs[i] == 0)
            continue;
        const long instructions = MAX(1, lround(density * block->size_bytes));
        handles[i] = profile_encoder_span(
            encoder, (profile_span_t){program->base + block->address, block->size_bytes,
                                      (uint16_t)instructions, block->end != END_FALL});
        if (handles[i] == PROFILE_NO_SPAN)
            fail("%s: too much of it runs to carry a profile over; profile this build",
                 program->binary->path);
    }
    return handles;
}

static void carry_run(profile_t *profile, const old_run_t *old, const match_t *match,
                      profile_encoder_t *encoder)
{
    carrier_t carrier = {.match = match,
                         .followers = match_guess_followers(match),
                         .first_links = NEW(uint32_t, match->old->blocks.count + 1),
                         .contexts = NEW(uint64_t, match->old->functions.count),
                         .last_new = NO_BLOCK};
    for (size_t i = 0; i < match->old->functions.count; i++)
        carrier.contexts[i] = NOT_INLINED;
    carrier.handles = make_spans(&carrier, encoder, old->instructions_a_byte);
    for (uint32_t block = 0; block < match->old->blocks.count; block++)
        carrier.first_links[block + 1] = (uint32_t)COUNT_UP_TO(match->links, old, block);
    const uint32_t *events = NULL;
    uint64_t done = 0;
    profile_rewind(profile);
    for (size_t count; (count = profile_next(profile, &events)) > 0; done += count) {
        carrier.events.count = 0;
        for (size_t i = 0; i < count; i++)
            for (uint32_t at = old->ranges[events[i]].first; at < old->ranges[events[i]].end; at++)
                carry_block(&carrier, at);
        profile_encoder_run(encoder, carrier.events.items, carrier.events.count);
        progress_show("carrying the profile over", done, profile->event_count);
    }
    progress_end();
    free(carrier.followers.starts.items);
    free(carrier.followers.blocks.items);
    free(carrier.first_links);
    free(carrier.contexts);
    free(carrier.handles);
    free(carrier.events.items);
}

/* It names the old program still, so that no output can replace that. */
static profile_t *write_carried(profile_t *profile, const old_run_t *old, const match_t *match)
{
    const program_t *program = match->new;
    profile_memory_t made = profile_memory_new(profile->path, program->blocks.count);
    profile_encoder_begin(made.encoder, program->isa->id, old->program->binary->path,
                          program->binary->hash);
    carry_run(profile, old, match, made.encoder);
    profile_t *carried = profile_memory_open(&made);
    carried->is_sampled = profile->is_sampled;
    return carried;
}

profile_t *carry_profile(profile_t *profile, const char *profiled_path, const program_t *program)
{
    if (memcmp(profile->program_hash, program->binary->hash, SHA256_BYTES) == 0)
        return profile; /* made of samples */
    char *old_path = carry_find_profiled(profile, profiled_path);
    old_run_t old = read_old_run(profile, old_path);
    match_t match = match_blocks(old.program, old.runs, program);
    report(profile, old_path, &match);
    profile_t *carried = write_carried(profile, &old, &match);
    match_free(&match);
    program_free(old.program);
    free(old.ranges);
    free(old.runs);
    free(old_path);
    profile_close(profile);
    return carried;
}

hot_t *carry_find_hot(program_t *program, const trace_t *trace)
{
    block_t *before = COPY(program->blocks.items, program->blocks.count);
    hot_t *hot = hot_find(program, trace);
    for (size_t i = 0; i < program->blocks.count; i++)
        program->blocks.items[i].flags = before[i].flags;
    free(before);
    return hot;
}
