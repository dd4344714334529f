/* A cluster costs (request + its size) for each epoch that uses any of it. Starting from single
 * blocks, the two clusters whose union saves most are merged, until no union saves anything. Only
 * clusters that ran one after the other are tried at first, and then any that are used alike. */
#include "partitioner/cluster.h"

#include <string.h>

#include "partitioner/assemble.h"

enum { DISTANT_ROUNDS = 4, DISTANT_TRIES = 48 };

typedef struct {
    uint32_t cluster;
    int32_t saved_bytes; /* of stubs between the two */
} link_t;

typedef struct {
    uint32_t parent; /* itself, until it is merged into another */
    uint32_t version;
    int32_t size_bytes;
    float weight;
    uint64_t *row;
    VECTOR(link_t) links;
} cluster_t;

typedef struct {
    float gain;
    uint32_t a, b, versions;
    int32_t size_bytes;
} offer_t;

typedef struct {
    const epochs_t *epochs;
    cluster_costs_t costs;
    int32_t header_bytes;
    cluster_t *clusters;
    uint32_t count;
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

static offer_t make_offer(const merger_t *merger, uint32_t a, uint32_t b, int32_t saved_bytes)
{
    const cluster_t *first = &merger->clusters[a];
    const cluster_t *second = &merger->clusters[b];
    offer_t offer = {0, a, b, first->version + second->version,
                     first->size_bytes + second->size_bytes - saved_bytes - merger->header_bytes};
    const float request = merger->costs.request_bytes;
    const float apart = first->weight * (request + (float)first->size_bytes) +
                        second->weight * (request + (float)second->size_bytes);
    const float each_load = request + (float)offer.size_bytes;
    if (offer.size_bytes > (int32_t)merger->costs.unit_bytes ||
        apart <= MAX(first->weight, second->weight) * each_load)
        return offer;
    const float weight = epochs_union(merger->epochs, first->row, second->row);
    offer.gain = (apart - weight * each_load) / MAX(weight, 1e-20F);
    return offer;
}

/* Points the links at today's clusters, once each, and offers a merge along each. */
static void offer_links(merger_t *merger, uint32_t at, bool only_later)
{
    cluster_t *cluster = &merger->clusters[at];
    link_t *links = cluster->links.items;
    uint32_t count = 0;
    for (size_t i = 0; i < cluster->links.count; i++) {
        const link_t link = {root_of(merger->clusters, links[i].cluster), links[i].saved_bytes};
        if (merger->link_at[link.cluster]) {
            links[merger->link_at[link.cluster] - 1].saved_bytes += link.saved_bytes;
        } else if (link.cluster != at) {
            links[count++] = link;
            merger->link_at[link.cluster] = count;
        }
    }
    cluster->links.count = count;
    for (uint32_t i = 0; i < count; i++) {
        merger->link_at[links[i].cluster] = 0;
        if (only_later && links[i].cluster < at)
            continue;
        const offer_t offer = make_offer(merger, at, links[i].cluster, links[i].saved_bytes);
        if (offer.gain > 0)
            push_offer(merger, offer);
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
        kept->weight = epochs_union(merger->epochs, kept->row, gone->row);
        for (size_t i = 0; i < merger->epochs->words; i++)
            kept->row[i] |= gone->row[i];
        for (size_t i = 0; i < gone->links.count; i++)
            PUSH(kept->links, gone->links.items[i]);
        kept->size_bytes = offer.size_bytes;
        kept->version++;
        gone->version++;
        gone->parent = offer.a;
        offer_links(merger, offer.a, false);
    }
}

static void link(merger_t *merger, uint32_t a, uint32_t b, int32_t saved_bytes)
{
    PUSH(merger->clusters[a].links, (link_t){b, saved_bytes});
    PUSH(merger->clusters[b].links, (link_t){a, saved_bytes});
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
    for (uint32_t i = 0; i < merger->count; i++)
        if (merger->clusters[i].parent == i && merger->clusters[i].weight > 0)
            PUSH(ranks, (rank_t){merger->clusters[i].weight, i});
    SORT(ranks, by_weight);
    for (size_t i = 0; i < ranks.count; i++) {
        for (size_t j = i + 1; j < MIN(ranks.count, i + DISTANT_TRIES); j++) {
            const offer_t offer =
                make_offer(merger, ranks.items[i].cluster, ranks.items[j].cluster, 0);
            if (offer.gain > 0)
                push_offer(merger, offer);
        }
    }
    free(ranks.items);
}

static void add_exit(merger_t *merger, const hot_t *hot, const bool *left_out, uint32_t from,
                     uint32_t to_block, int32_t exit_bytes)
{
    const uint32_t to = to_block == NO_BLOCK ? NO_BLOCK : hot->index_of[to_block];
    if (to == from)
        return;
    merger->clusters[from].size_bytes += exit_bytes;
    if (to != NO_BLOCK && !(left_out && (left_out[from] || left_out[to])))
        link(merger, from, to, exit_bytes);
}

static void start_from_blocks(merger_t *merger, const hot_t *hot, const bool *left_out,
                              uint64_t *rows)
{
    const isa_t *isa = hot->program->isa;
    const image_shape_t shape = assemble_likely_shape(hot->program);
    merger->header_bytes = shape.record_bytes;
    for (uint32_t i = 0; i < merger->count; i++) {
        const block_t *block = &hot->program->blocks.items[hot->blocks.items[i]];
        const int32_t exit_bytes = (int32_t)isa->exit_bytes(block, &shape);
        cluster_t *cluster = &merger->clusters[i];
        cluster->parent = i;
        cluster->row = rows + i * merger->epochs->words;
        cluster->weight = epochs_union(merger->epochs, cluster->row, cluster->row);
        cluster->size_bytes = merger->header_bytes + (int32_t)isa->block_bytes(block, &shape);
        if (block_falls(block))
            add_exit(merger, hot, left_out, i, block->next_block, exit_bytes);
        if (block->end == END_JUMP || block->end == END_BRANCH)
            add_exit(merger, hot, left_out, i, block->target_block, exit_bytes);
        if (block_calls(block) && block->next_block != NO_BLOCK &&
            hot->index_of[block->next_block] != NO_BLOCK)
            add_exit(merger, hot, left_out, i, block->next_block, shape.record_bytes);
    }
    for (size_t i = 0; i < hot->neighbours.count; i++) {
        const hot_pair_t pair = hot->neighbours.items[i];
        if (!left_out || !(left_out[pair.a] || left_out[pair.b]))
            link(merger, pair.a, pair.b, 0);
    }
}

static void add_units(grouping_t *grouping, const hot_t *hot, merger_t *merger,
                      const bool *left_out)
{
    uint32_t *next = NEW(uint32_t, merger->count);
    uint32_t *first = NEW(uint32_t, merger->count);
    memset(first, 0xff, merger->count * sizeof *first);
    for (uint32_t i = merger->count; i-- > 0;) {
        const uint32_t root = root_of(merger->clusters, i);
        next[i] = first[root];
        first[root] = i;
    }
    for (uint32_t i = 0; i < merger->count; i++) {
        if (first[root_of(merger->clusters, i)] != i || (left_out && left_out[i]))
            continue;
        for (uint32_t at = i; at != NO_BLOCK; at = next[at])
            PUSH(grouping->members, (member_t){.block = hot->blocks.items[at]});
        grouping_lay_out_unit(grouping, hot->program);
    }
    free(next);
    free(first);
}

void cluster_add_units(grouping_t *grouping, const hot_t *hot, const epochs_t *epochs,
                       const bool *left_out, cluster_costs_t costs)
{
    const uint32_t count = (uint32_t)hot->blocks.count;
    merger_t merger = {.epochs = epochs,
                       .costs = costs,
                       .clusters = NEW(cluster_t, count),
                       .count = count,
                       .link_at = NEW(uint32_t, count)};
    uint64_t *rows = COPY(epochs->bits, count * epochs->words);
    start_from_blocks(&merger, hot, left_out, rows);
    for (uint32_t i = 0; i < count; i++)
        offer_links(&merger, i, true);
    merge_while_it_pays(&merger);
    for (int round = 0; round < DISTANT_ROUNDS; round++) {
        offer_distant(&merger);
        merge_while_it_pays(&merger);
    }
    add_units(grouping, hot, &merger, left_out);
    for (uint32_t i = 0; i < count; i++)
        free(merger.clusters[i].links.items);
    free(merger.clusters);
    free(merger.link_at);
    free(merger.heap.items);
    free(rows);
}
