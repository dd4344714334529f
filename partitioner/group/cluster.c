/* A cluster costs (request + its size) for each epoch that uses any of it, whether in the profile
 * or by the prior. Starting from single blocks, the two clusters whose union saves most are merged,
 * until no union saves anything. Only clusters that lead to each other are tried at first, and then
 * any that the profile uses alike. */
#include "partitioner/group/cluster.h"

#include <string.h>

#include "partitioner/group/assemble.h"

enum { DISTANT_ROUNDS = 4, DISTANT_TRIES = 48 };

/* The prior knows no loops, in which both sides of a branch tend to be needed. This makes up for
 * it. */
enum { PRIOR_EXTRA_BYTES = 16 };

typedef struct {
    uint32_t cluster;
    int32_t saved_bytes; /* of stubs between the two */
    float shared;        /* the prior weight that they have in common */
} link_t;

typedef struct {
    uint32_t parent; /* itself, until it is merged into another */
    uint32_t version;
    int32_t size_bytes;
    float prior;     /* a weight, like the row's */
    epoch_row_t row; /* without words if it never ran */
    bool owns_row;
    VECTOR(link_t) links;
} cluster_t;

typedef struct {
    float gain, prior;
    uint32_t a, b, versions;
    int32_t size_bytes;
} offer_t;

typedef struct {
    const cluster_job_t *job;
    int32_t header_bytes;
    u32s_t blocks;
    uint32_t *cluster_of; /* the first cluster of each block of the program, or NO_BLOCK */
    cluster_t *clusters;
    uint32_t *link_at; /* scratch: one more than a cluster's place in a list of links */
    VECTOR(offer_t) heap;
} merger_t;

static uint32_t root_of(cluster_t *clusters, uint32_t at)
{
    while (clusters[at].parent != at)
        at = clusters[at].parent = clusters[clusters[at].parent].parent;
    return at;
}

static void push_offer(merger_t *merger, offer_t offer)
{
    size_t at = PUSH(merger->heap, offer);
    offer_t *heap = merger->heap.items;
    for (; at > 0 && heap[(at - 1) / 2].gain < offer.gain; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = offer;
}

static offer_t pop_offer(merger_t *merger)
{
    offer_t *heap = merger->heap.items;
    const offer_t best = heap[0];
    const offer_t last = heap[--merger->heap.count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < merger->heap.count; at = child) {
        child += child + 1 < merger->heap.count && heap[child + 1].gain > heap[child].gain;
        if (heap[child].gain <= last.gain)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return best;
}

static float seen_together(const cluster_t *a, const cluster_t *b)
{
    return a->row.words && b->row.words ? epochs_union(&a->row, &b->row)
                                        : a->row.weight + b->row.weight;
}

static void set_row(cluster_t *cluster, epoch_row_t row, bool owns_row)
{
    if (cluster->owns_row)
        free(cluster->row.words);
    cluster->row = row;
    cluster->owns_row = owns_row;
}

static void absorb(cluster_t *kept, cluster_t *gone)
{
    if (kept->row.words && gone->row.words) {
        set_row(kept, epochs_join(&kept->row, &gone->row), true);
    } else if (gone->row.words) {
        set_row(kept, gone->row, gone->owns_row);
        gone->owns_row = false;
    }
    set_row(gone, (epoch_row_t){0}, false);
    for (size_t i = 0; i < gone->links.count; i++)
        PUSH(kept->links, gone->links.items[i]);
    free(gone->links.items);
    gone->links.items = NULL;
}

static float cost_of(const merger_t *merger, float seen, float prior, int32_t size_bytes)
{
    const float request = merger->job->request_bytes;
    return seen * (request + (float)size_bytes) +
           prior * (PRIOR_EXTRA_BYTES + request + (float)size_bytes);
}

/* Merges are ranked by their gain for each load, so that the surest come first. */
static void offer_merge(merger_t *merger, uint32_t at, link_t link)
{
    const cluster_t *a = &merger->clusters[at];
    const cluster_t *b = &merger->clusters[link.cluster];
    offer_t offer = {.prior = a->prior + b->prior - MIN(link.shared, MIN(a->prior, b->prior)),
                     .a = at,
                     .b = link.cluster,
                     .versions = a->version + b->version,
                     .size_bytes =
                         a->size_bytes + b->size_bytes - link.saved_bytes - merger->header_bytes};
    const float apart = cost_of(merger, a->row.weight, a->prior, a->size_bytes) +
                        cost_of(merger, b->row.weight, b->prior, b->size_bytes);
    if (offer.size_bytes > (int32_t)merger->job->unit_bytes ||
        apart <= cost_of(merger, MAX(a->row.weight, b->row.weight), offer.prior, offer.size_bytes))
        return;
    const float seen = seen_together(a, b);
    offer.gain =
        (apart - cost_of(merger, seen, offer.prior, offer.size_bytes)) / (seen + offer.prior);
    if (offer.gain > 0)
        push_offer(merger, offer);
}

/* Points the links at today's clusters, once each, and offers a merge along each. */
static void offer_links(merger_t *merger, uint32_t at, bool only_later)
{
    cluster_t *cluster = &merger->clusters[at];
    link_t *links = cluster->links.items;
    uint32_t count = 0;
    for (size_t i = 0; i < cluster->links.count; i++) {
        link_t link = links[i];
        link.cluster = root_of(merger->clusters, link.cluster);
        if (merger->link_at[link.cluster]) {
            links[merger->link_at[link.cluster] - 1].saved_bytes += link.saved_bytes;
            links[merger->link_at[link.cluster] - 1].shared += link.shared;
        } else if (link.cluster != at) {
            links[count++] = link;
            merger->link_at[link.cluster] = count;
        }
    }
    cluster->links.count = count;
    for (uint32_t i = 0; i < count; i++) {
        merger->link_at[links[i].cluster] = 0;
        if (!only_later || links[i].cluster > at)
            offer_merge(merger, at, links[i]);
    }
}

static void merge_while_it_pays(merger_t *merger)
{
    while (merger->heap.count > 0) {
        const offer_t offer = pop_offer(merger);
        cluster_t *kept = &merger->clusters[offer.a];
        cluster_t *gone = &merger->clusters[offer.b];
        if (kept->version + gone->version != offer.versions)
            continue;
        absorb(kept, gone);
        kept->prior = offer.prior;
        kept->size_bytes = offer.size_bytes;
        kept->version++;
        gone->version++;
        gone->parent = offer.a;
        offer_links(merger, offer.a, false);
    }
}

typedef struct {
    float weight;
    uint32_t cluster;
} rank_t;

static int by_weight(const void *a, const void *b)
{
    const rank_t *first = a;
    const rank_t *second = b;
    return first->weight != second->weight ? COMPARE(first->weight, second->weight)
                                           : COMPARE(first->cluster, second->cluster);
}

/* Clusters that are used alike have like weights, so each is tried with those ranked next to it. */
static void offer_distant(merger_t *merger)
{
    VECTOR(rank_t) ranks = {0};
    for (uint32_t i = 0; i < merger->blocks.count; i++)
        if (merger->clusters[i].parent == i && merger->clusters[i].row.words)
            PUSH(ranks, (rank_t){merger->clusters[i].row.weight, i});
    SORT(ranks, by_weight);
    for (size_t i = 0; i < ranks.count; i++)
        for (size_t j = i + 1; j < MIN(ranks.count, i + DISTANT_TRIES); j++)
            offer_merge(merger, ranks.items[i].cluster,
                        (link_t){.cluster = ranks.items[j].cluster});
    free(ranks.items);
}

/* `exit_bytes` is what the edge takes while its ends are in different units. */
static void add_edge(merger_t *merger, uint32_t from, uint32_t to_block, int32_t exit_bytes,
                     float shared)
{
    const uint32_t to = to_block == NO_BLOCK ? NO_BLOCK : merger->cluster_of[to_block];
    if (to == from)
        return;
    merger->clusters[from].size_bytes += exit_bytes;
    if (to != NO_BLOCK) {
        PUSH(merger->clusters[from].links, (link_t){to, exit_bytes, shared});
        PUSH(merger->clusters[to].links, (link_t){from, exit_bytes, shared});
    }
}

static void start_cluster(merger_t *merger, uint32_t at, const image_shape_t *shape)
{
    const cluster_job_t *job = merger->job;
    const uint32_t number = merger->blocks.items[at];
    const block_t *block = &job->program->blocks.items[number];
    const prior_t *prior = &job->priors[number];
    cluster_t *cluster = &merger->clusters[at];
    cluster->parent = at;
    cluster->prior = prior->weight;
    cluster->size_bytes =
        merger->header_bytes + (int32_t)job->program->isa->block_bytes(block, shape);
    if (job->epochs && job->hot->index_of[number] != NO_BLOCK)
        cluster->row = job->epochs->rows[job->hot->index_of[number]];
    const int32_t exit_bytes = (int32_t)job->program->isa->exit_bytes(block, shape);
    if (block_falls(block) || block_calls(block))
        add_edge(merger, at, block->next_block,
                 block_calls(block) ? shape->record_bytes : exit_bytes, prior->to_next);
    if (block_has_target(block))
        add_edge(merger, at, block->target_block, block_calls(block) ? 0 : exit_bytes,
                 prior->to_target);
}

static void choose_blocks(merger_t *merger, bool that_ran)
{
    const program_t *program = merger->job->program;
    const hot_t *hot = merger->job->hot;
    bool *ran = NEW(bool, program->functions.count);
    for (size_t i = 0; i < hot->blocks.count; i++)
        ran[program->blocks.items[hot->blocks.items[i]].function] = true;
    merger->cluster_of = NEW(uint32_t, program->blocks.count);
    for (uint32_t block = 0; block < program->blocks.count; block++)
        merger->cluster_of[block] = ran[program->blocks.items[block].function] == that_ran
                                        ? (uint32_t)PUSH(merger->blocks, block)
                                        : NO_BLOCK;
    free(ran);
}

static void add_units(grouping_t *grouping, merger_t *merger)
{
    const uint32_t count = (uint32_t)merger->blocks.count;
    uint32_t *next = NEW(uint32_t, count);
    uint32_t *first = NEW(uint32_t, count);
    memset(first, 0xff, count * sizeof *first);
    for (uint32_t i = count; i-- > 0;) {
        const uint32_t root = root_of(merger->clusters, i);
        next[i] = first[root];
        first[root] = i;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (first[root_of(merger->clusters, i)] != i)
            continue;
        for (uint32_t at = i; at != NO_BLOCK; at = next[at])
            PUSH(grouping->members, (member_t){.block = merger->blocks.items[at]});
        grouping_lay_out_unit(grouping, merger->job->program);
    }
    free(next);
    free(first);
}

void cluster_add_units(grouping_t *grouping, const cluster_job_t *job, bool that_ran)
{
    const image_shape_t shape = assemble_likely_shape(job->program);
    const hot_t *hot = that_ran ? job->hot : NULL;
    merger_t merger = {.job = job,
                       .header_bytes =
                           (int32_t)(shape.record_bytes + job->program->isa->header_bytes)};
    choose_blocks(&merger, that_ran);
    const uint32_t count = (uint32_t)merger.blocks.count;
    merger.clusters = NEW(cluster_t, count);
    merger.link_at = NEW(uint32_t, count);
    for (uint32_t i = 0; i < count; i++)
        start_cluster(&merger, i, &shape);
    for (size_t i = 0; hot && i < hot->neighbours.count; i++)
        add_edge(&merger, merger.cluster_of[hot->blocks.items[hot->neighbours.items[i].a]],
                 hot->blocks.items[hot->neighbours.items[i].b], 0, 0);
    for (uint32_t i = 0; i < count; i++)
        offer_links(&merger, i, true);
    merge_while_it_pays(&merger);
    for (int round = 0; round < DISTANT_ROUNDS; round++) {
        offer_distant(&merger);
        if (merger.heap.count == 0)
            break;
        merge_while_it_pays(&merger);
    }
    add_units(grouping, &merger);
    for (uint32_t i = 0; i < count; i++) {
        free(merger.clusters[i].links.items);
        set_row(&merger.clusters[i], (epoch_row_t){0}, false);
    }
    free(merger.blocks.items);
    free(merger.cluster_of);
    free(merger.clusters);
    free(merger.link_at);
    free(merger.heap.items);
}
