/* The higher the price of a byte of flash, the more is worth paging, so the lowest price at which
 * the firmware fits is found by halving. Each try is measured by closing the flash up. */
#include "partitioner/squeeze/budget.h"

#include <math.h>
#include <string.h>

#include "common/progress.h"
#include "formats/image/image_closing.h"
#include "partitioner/squeeze/hooks.h"
#include "partitioner/squeeze/installed.h"
#include "partitioner/squeeze/keep.h"
#include "partitioner/squeeze/selection.h"
#include "partitioner/squeeze/startup.h"
#include "partitioner/squeeze/stretches.h"
#include "partitioner/squeeze/trade.h"
#include "partitioner/squeeze/witness.h"

/* In instructions. */
static const double LEAST_PRICE = 1e-4;
static const double MOST_PRICE = 1e11;

enum { HALVINGS = 13 };

struct budget {
    squeeze_t *squeeze;
    graph_t graph;
    heat_t heat;
    trade_t trade;
    bool *has_run;  /* of each block, by a profile or a log */
    bool *smallest; /* the blocks to page at the highest price */
};

void budget_keep(program_t *program, const char *resident, const char *paged)
{
    squeeze_t *squeeze = squeeze_of(program);
    keep_choose(squeeze, resident, paged);
    installed_keep(squeeze);
    startup_keep(squeeze);
    witness_keep(squeeze);
}

void budget_warn(program_t *program)
{
    squeeze_of(program)->isa->warn(squeeze_of(program));
}

uint32_t budget_original_bytes(const program_t *program)
{
    return squeeze_of(program)->flash_end - squeeze_of(program)->flash_start;
}

/* Stubs can be larger than their code, and there is no room for that before a fixed place. */
static uint32_t last_fixed_before_runtime(const squeeze_t *squeeze)
{
    uint32_t last = 0;
    for (size_t i = 0; i < squeeze->demands.count; i++) {
        const demand_t *demand = &squeeze->demands.items[i];
        if (demand->alignment == 0 &&
            demand->address <= program_absolute(squeeze->program, squeeze->runtime_at))
            last = demand->address;
    }
    return last;
}

static uint8_t *decide_fates(const squeeze_t *squeeze)
{
    const uint32_t last_fixed = last_fixed_before_runtime(squeeze);
    uint8_t *fates = NEW(uint8_t, squeeze->blocks.count);
    for (size_t i = 0; i < squeeze->blocks.count; i++) {
        const routine_t *routine = &squeeze->routines.items[squeeze->blocks.items[i].function];
        if (routine->reason || routine->held || squeeze->must_stay[i] ||
            squeeze->runtime_at == UINT32_MAX)
            fates[i] = FATE_KEPT;
        else if (routine->wish != WISH_NONE)
            fates[i] = routine->address < last_fixed ? FATE_SMALLEST : FATE_PAGED;
    }
    return fates;
}

budget_t *budget_new(program_t *program, const hot_t *hot, const budget_terms_t *terms)
{
    budget_t *budget = NEW(budget_t, 1);
    squeeze_t *squeeze = budget->squeeze = squeeze_of(program);
    hooks_choose(squeeze);
    budget->graph = graph_new(squeeze);
    budget->heat = heat_estimate(squeeze, &budget->graph, hot, terms->buffer_bytes);
    budget->trade = (trade_t){.squeeze = squeeze,
                              .graph = &budget->graph,
                              .heat = &budget->heat,
                              .miss_instructions = terms->miss_instructions,
                              .byte_instructions = terms->byte_instructions,
                              .fates = decide_fates(squeeze)};
    trade_open(&budget->trade);
    budget->has_run = NEW(bool, squeeze->blocks.count);
    for (size_t i = 0; i < hot->blocks.count; i++)
        budget->has_run[hot->blocks.items[i]] = true;
    return budget;
}

void budget_learn(budget_t *budget, logged_t *blocks)
{
    logged_weigh(&budget->trade, &budget->heat, blocks);
    for (size_t i = 0; i < budget->squeeze->blocks.count; i++)
        budget->has_run[i] |= blocks[i].misses > 0 || blocks[i].loads > 0;
}

void budget_discount(budget_t *budget, const image_t *earlier, double share)
{
    const squeeze_t *squeeze = budget->squeeze;
    for (size_t i = 0; i < earlier->pieces.count; i++) {
        const image_piece_t *piece = &earlier->pieces.items[i];
        for (size_t at =
                 COUNT_UP_TO(squeeze->blocks, address, piece->address + piece->size_bytes - 1);
             !(piece->flags & IMAGE_PIECE_COPY) && at-- > 0 &&
             squeeze->blocks.items[at].address >= piece->address;) {
            budget->heat.loads[at] *= share;
            budget->heat.runs[at] *= share;
        }
    }
}

static uint32_t as_count(double value)
{
    return (uint32_t)MIN(MAX(value, 1), UINT32_MAX);
}

void budget_remember(const budget_t *budget, image_squeeze_t *part)
{
    const squeeze_t *squeeze = budget->squeeze;
    for (size_t i = 0; i < squeeze->blocks.count; i++)
        if (budget->has_run[i] && !squeeze->selection.is_paged[i])
            PUSH(part->busy,
                 (squeeze_busy_t){
                     program_absolute(squeeze->program, squeeze->blocks.items[i].address),
                     as_count(budget->heat.loads[i]), as_count(budget->heat.runs[i])});
}

void budget_free(budget_t *budget)
{
    free(budget->trade.fates);
    trade_close(&budget->trade);
    heat_free(&budget->heat);
    graph_free(&budget->graph);
    free(budget->has_run);
    free(budget->smallest);
    free(budget);
}

/* Keeps the code between the ends of each short reference that no longer reaches. Returns whether
 * there was any to keep. */
static bool mend_short_references(budget_t *budget, const closing_t *closing, bool *is_paged)
{
    const squeeze_t *squeeze = budget->squeeze;
    bool has_mended = false;
    for (size_t i = 0; i < closing->squeeze->fixups.count; i++) {
        const squeeze_fixup_t *fixup = &closing->squeeze->fixups.items[i];
        if (fixup->target_kind != TARGET_MOVED || fixup->anchor == SQUEEZE_NO_ANCHOR ||
            squeeze->isa->fits(fixup->kind, closing_address(closing, fixup->target) +
                                                fixup->addend -
                                                closing_address(closing, fixup->anchor)))
            continue;
        const uint32_t start = squeeze_offset(squeeze, MIN(fixup->target, fixup->anchor));
        const uint32_t end = squeeze_offset(squeeze, MAX(fixup->target, fixup->anchor));
        for (size_t k = COUNT_UP_TO(squeeze->blocks, address, end);
             k-- > 0 &&
             squeeze->blocks.items[k].address + squeeze->blocks.items[k].size_bytes > start;) {
            has_mended |= is_paged[k];
            is_paged[k] = false;
        }
    }
    return has_mended;
}

/* What runs into a fixed place counts as if that place had to move. */
static uint32_t measure(budget_t *budget, bool *is_paged, const budget_runtime_t *runtime,
                        uint32_t flash_bytes)
{
    squeeze_t *squeeze = budget->squeeze;
    for (;;) {
        double paged_bytes = 0;
        for (size_t i = 0; i < squeeze->blocks.count; i++)
            paged_bytes += is_paged[i] ? squeeze->blocks.items[i].size_bytes : 0;
        selection_make(squeeze, is_paged);
        image_squeeze_t *part = stretches_make(squeeze);
        closing_t closing = closing_new(
            part, (runtime->fixed_bytes + (uint32_t)(paged_bytes * runtime->share) + 3) & ~3U);
        const bool has_mended = mend_short_references(budget, &closing, is_paged);
        const uint32_t size_bytes = closing.end - closing.start;
        const uint32_t excess_bytes = closing.excess_bytes;
        closing_free(&closing);
        image_squeeze_free(part);
        if (!has_mended)
            return excess_bytes ? MAX(size_bytes, flash_bytes + excess_bytes) : size_bytes;
    }
}

/* Functions that are alike change sides at one price, so only as many of them go as have to. */
static void break_ties(budget_t *budget, uint32_t flash_bytes, const budget_runtime_t *runtime,
                       const bool *least, const bool *most, bool *best)
{
    const size_t count = budget->squeeze->blocks.count;
    const uint32_t *firsts = budget->graph.first_block;
    bool *mixed = NEW(bool, count);
    u32s_t ends = {0};
    for (size_t i = 0; i < budget->squeeze->program->functions.count; i++)
        if (memcmp(least + firsts[i], most + firsts[i], firsts[i + 1] - firsts[i]) != 0)
            PUSH(ends, firsts[i + 1]);
    for (size_t too_few = 0, enough = ends.count; too_few + 1 < enough;) {
        const size_t middle = (too_few + enough) / 2;
        memcpy(mixed, least, count);
        memcpy(mixed, most, ends.items[middle - 1]);
        const bool fits = measure(budget, mixed, runtime, flash_bytes) <= flash_bytes;
        *(fits ? &enough : &too_few) = middle;
        if (fits)
            memcpy(best, mixed, count);
    }
    free(mixed);
    free(ends.items);
}

static void halve(budget_t *budget, uint32_t flash_bytes, const budget_runtime_t *runtime,
                  bool *least, bool *best)
{
    const size_t count = budget->squeeze->blocks.count;
    bool *most = COPY(budget->smallest, count);
    bool *middle = NEW(bool, count);
    bool *mended = NEW(bool, count);
    double low = LEAST_PRICE;
    double high = MOST_PRICE;
    for (int step = 0; step < HALVINGS; step++) {
        const double price = sqrt(low * high);
        progress_show("choosing what to page", (uint64_t)step, HALVINGS);
        trade_at(&budget->trade, price, least, most, middle);
        memcpy(mended, middle, count);
        const uint32_t size_bytes = measure(budget, mended, runtime, flash_bytes);
        const bool fits = size_bytes <= flash_bytes;
        *(fits ? &high : &low) = price;
        memcpy(fits ? most : least, middle, count);
        if (fits)
            memcpy(best, mended, count);
    }
    break_ties(budget, flash_bytes, runtime, least, most, best);
    progress_end();
    free(most);
    free(middle);
    free(mended);
}

uint32_t budget_choose(budget_t *budget, uint32_t flash_bytes, const budget_runtime_t *runtime)
{
    squeeze_t *squeeze = budget->squeeze;
    const size_t count = squeeze->blocks.count;
    bool *least = NEW(bool, count);
    for (size_t i = 0; i < count; i++)
        least[i] = budget->trade.fates[i] >= FATE_PAGED;
    if (memchr(budget->trade.fates, FATE_SMALLEST, count))
        trade_at(&budget->trade, 0, NULL, NULL, least);
    bool *best = COPY(least, count);
    const uint32_t least_bytes = measure(budget, best, runtime, flash_bytes);
    if (least_bytes > flash_bytes) {
        if (!budget->smallest) {
            budget->smallest = NEW(bool, count);
            trade_at(&budget->trade, MOST_PRICE, NULL, NULL, budget->smallest);
        }
        bool *smallest = COPY(budget->smallest, count);
        const uint32_t smallest_bytes = measure(budget, smallest, runtime, flash_bytes);
        if (smallest_bytes < least_bytes)
            memcpy(best, smallest, count);
        if (smallest_bytes <= flash_bytes)
            halve(budget, flash_bytes, runtime, least, best);
        free(smallest);
    }
    const uint32_t size_bytes = measure(budget, best, runtime, flash_bytes);
    selection_apply(squeeze);
    free(least);
    free(best);
    return size_bytes;
}
