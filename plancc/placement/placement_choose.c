/* Dynamic programming gives the best choice for fixed sizes. But veneers are shared, and depend on
 * what else is chosen. So each round charges an item its part of the veneers that the last round's
 * choice needed, solves that, and then drops or adds items until the true size just fits. */
#include "plancc/placement/placement_choose.h"

#include <string.h>

enum { MAX_CELLS = 1 << 14, LEAST_CELL_BYTES = 4, ROUNDS = 4, VENEER_ALIGNMENT = 8 };

typedef struct {
    uint32_t item;
    double density;
} candidate_t;

typedef VECTOR(candidate_t) candidates_t;

/* How many chosen items need each veneer. */
static uint32_t *count_users(const knapsack_t *knapsack, const bool *chosen)
{
    uint32_t *users = NEW(uint32_t, knapsack->veneer_count);
    for (size_t i = 0; i < knapsack->item_count; i++) {
        const item_t *item = &knapsack->items[i];
        for (size_t n = 0; chosen[i] && n < item->calls.count; n++)
            users[item->calls.items[n].veneer] += !chosen[item->calls.items[n].callee];
    }
    return users;
}

uint64_t knapsack_bytes(const knapsack_t *knapsack, const bool *chosen)
{
    uint32_t *users = count_users(knapsack, chosen);
    uint64_t size_bytes = 0;
    for (size_t i = 0; i < knapsack->veneer_count; i++)
        size_bytes += users[i] > 0 ? knapsack->veneer_bytes : 0;
    size_bytes += size_bytes > 0 ? VENEER_ALIGNMENT : 0;
    for (size_t i = 0; i < knapsack->item_count; i++)
        size_bytes += chosen[i] ? knapsack->items[i].size_bytes : 0;
    free(users);
    return size_bytes;
}

static uint64_t charged_bytes(const knapsack_t *knapsack, uint32_t number, const bool *chosen,
                              const uint32_t *users)
{
    const item_t *item = &knapsack->items[number];
    uint64_t size_bytes = item->size_bytes;
    for (size_t i = 0; i < item->calls.count; i++)
        if (!chosen[item->calls.items[i].callee])
            size_bytes +=
                knapsack->veneer_bytes / (users[item->calls.items[i].veneer] + !chosen[number]);
    return size_bytes;
}

static void solve(const knapsack_t *knapsack, const candidates_t *candidates, bool *chosen)
{
    const size_t cell_bytes = MAX(LEAST_CELL_BYTES, knapsack->capacity_bytes / MAX_CELLS);
    const size_t cells = knapsack->capacity_bytes / cell_bytes + 1;
    uint32_t *users = count_users(knapsack, chosen);
    double *gains = NEW(double, cells);
    size_t *widths = NEW(size_t, candidates->count);
    uint8_t *takes = NEW(uint8_t, candidates->count * cells / 8 + 1);
    for (size_t i = 0; i < candidates->count; i++) {
        const uint32_t item = candidates->items[i].item;
        widths[i] = (charged_bytes(knapsack, item, chosen, users) + cell_bytes - 1) / cell_bytes;
        for (size_t room = cells; room-- > widths[i];) {
            const double gain = gains[room - widths[i]] + knapsack->items[item].gain;
            if (gain > gains[room]) {
                gains[room] = gain;
                takes[(i * cells + room) / 8] |= (uint8_t)(1 << (i * cells + room) % 8);
            }
        }
    }
    for (size_t i = candidates->count, room = cells - 1; i-- > 0;) {
        const bool is_taken = takes[(i * cells + room) / 8] >> (i * cells + room) % 8 & 1;
        chosen[candidates->items[i].item] = is_taken;
        room -= is_taken ? widths[i] : 0;
    }
    free(users);
    free(gains);
    free(widths);
    free(takes);
}

static void make_fit(const knapsack_t *knapsack, const candidates_t *candidates, bool *chosen)
{
    uint64_t size_bytes = knapsack_bytes(knapsack, chosen);
    for (size_t i = candidates->count; i-- > 0 && size_bytes > knapsack->capacity_bytes;) {
        if (chosen[candidates->items[i].item]) {
            chosen[candidates->items[i].item] = false;
            size_bytes = knapsack_bytes(knapsack, chosen);
        }
    }
    for (size_t i = 0; i < candidates->count; i++) {
        const uint32_t item = candidates->items[i].item;
        if (chosen[item] || size_bytes + knapsack->items[item].size_bytes >
                                knapsack->capacity_bytes + knapsack->veneer_bytes)
            continue;
        chosen[item] = true;
        const uint64_t grown_bytes = knapsack_bytes(knapsack, chosen);
        chosen[item] = grown_bytes <= knapsack->capacity_bytes;
        size_bytes = chosen[item] ? grown_bytes : size_bytes;
    }
}

static int densest_first(const void *left, const void *right)
{
    const candidate_t *a = left;
    const candidate_t *b = right;
    return a->density != b->density ? COMPARE(b->density, a->density) : COMPARE(a->item, b->item);
}

bool *knapsack_choose(const knapsack_t *knapsack)
{
    candidates_t candidates = {0};
    for (uint32_t i = 0; i < knapsack->item_count; i++) {
        const item_t *item = &knapsack->items[i];
        if (item->gain > 0 && item->size_bytes <= knapsack->capacity_bytes)
            PUSH(candidates, (candidate_t){i, item->gain / (double)item->size_bytes});
    }
    SORT(candidates, densest_first);
    bool *chosen = NEW(bool, knapsack->item_count);
    bool *best = NEW(bool, knapsack->item_count);
    double best_gain = 0;
    for (int round = 0; round < (knapsack->veneer_count > 0 ? ROUNDS : 1); round++) {
        solve(knapsack, &candidates, chosen);
        make_fit(knapsack, &candidates, chosen);
        double gain = 0;
        for (size_t i = 0; i < knapsack->item_count; i++)
            gain += chosen[i] ? knapsack->items[i].gain : 0;
        if (gain > best_gain)
            memcpy(best, chosen, knapsack->item_count * sizeof *best);
        best_gain = MAX(best_gain, gain);
    }
    free(candidates.items);
    free(chosen);
    return best;
}
