/* Huffman's code lengths, within the format's limits. */
#include <string.h>

#include "partitioner/compress/codec_encode.h"

/* No weight counts for less than this share, which keeps words short. */
static const double LEAST_SHARE = 1.0 / 4096;

typedef struct {
    double weight;
    uint32_t symbol, parent, depth;
} node_t;

static int by_weight(const void *a, const void *b)
{
    const node_t *first = a;
    const node_t *second = b;
    return first->weight != second->weight ? COMPARE(first->weight, second->weight)
                                           : COMPARE(first->symbol, second->symbol);
}

/* The leaves are sorted, and inner nodes arise sorted, so the lightest heads one of two queues. */
static void find_depths(node_t *nodes, uint32_t leaf_count)
{
    const uint32_t root = 2 * leaf_count - 2;
    for (uint32_t made = leaf_count, leaf = 0, inner = leaf_count; made <= root; made++) {
        nodes[made] = (node_t){0};
        for (int i = 0; i < 2; i++) {
            const bool takes_leaf =
                leaf < leaf_count && (inner == made || nodes[leaf].weight <= nodes[inner].weight);
            node_t *child = &nodes[takes_leaf ? leaf++ : inner++];
            child->parent = made;
            nodes[made].weight += child->weight;
        }
    }
    for (uint32_t node = root; node-- > 0;)
        nodes[node].depth = nodes[nodes[node].parent].depth + 1;
}

void codec_word_lengths(const double weights[CODEC_SYMBOLS], uint8_t lengths[CODEC_SYMBOLS])
{
    node_t nodes[2 * CODEC_SYMBOLS];
    uint32_t count = 0;
    double total = 0;
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++)
        total += weights[symbol];
    for (uint32_t symbol = 0; symbol < CODEC_SYMBOLS; symbol++)
        if (weights[symbol] > 0)
            nodes[count++] = (node_t){MAX(weights[symbol], total * LEAST_SHARE), symbol, 0, 0};
    memset(lengths, 0, CODEC_SYMBOLS);
    if (count == 0)
        return;
    memory_sort(nodes, count, sizeof *nodes, by_weight);
    find_depths(nodes, count);
    /* The number of words of one length must fit a byte. A longer word is always free. */
    for (uint32_t length = 1, alike = 0; count-- > 0; alike++) {
        if (nodes[count].depth > length || alike == UINT8_MAX) {
            length = MAX(nodes[count].depth, length + 1);
            alike = 0;
        }
        lengths[nodes[count].symbol] = (uint8_t)length;
    }
}
