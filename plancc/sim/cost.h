/* Cost models: what a run's counts mean in time and energy. docs/tuning.md has the file format. */
#ifndef PLANCC_SIM_COST_H
#define PLANCC_SIM_COST_H

#include <stddef.h>
#include <stdint.h>

#include "plancc/sim/tolls.h"

typedef struct {
    char name[32];
    double request_seconds; /* for each request, or each started block of one */
    double byte_seconds;
    uint32_t block_bytes;  /* the most that one request_seconds pays for; 0 for no limit */
    uint32_t sector_bytes; /* the store is read in whole ones, and the last is kept; or 0 */
    double sector_seconds;
    double cpu_hertz; /* one instruction a cycle */
    double switch_instructions;
    double decode_instructions; /* for each byte of code that is expanded */
    double instruction_joules, request_joules, byte_joules;
    /* Of the firmware, and so not of a cost file; see plancc/sim/firmware.h. */
    const tolls_t *tolls; /* NULL for the planning paper's one switch a miss */
    bool has_driver;
    bool will_compress; /* the units that are being planned, which have their plain sizes */
} cost_t;

/* The built-in models in turn, then NULL; and the small processor that most share, with no store.
 */
const cost_t *cost_built_in(size_t index);
extern const cost_t cost_processor;

/* A built-in model's name in any letter case, or the path of a cost file. */
cost_t cost_load(const char *name_or_path);

/* What a plan keeps of its model, and the way back. The caller frees the text. */
char *cost_describe(const cost_t *cost);
cost_t cost_from_description(const char *text, const char *plan_path);

static inline uint32_t cost_requests(const cost_t *cost, uint32_t size_bytes)
{
    return cost->block_bytes ? (size_bytes + cost->block_bytes - 1) / cost->block_bytes : 1;
}

/* The time to read that much, from anywhere in a sector. */
static inline double cost_of_load(const cost_t *cost, uint32_t size_bytes)
{
    const double sectors = cost->sector_bytes ? 1 + (size_bytes - 1.0) / cost->sector_bytes : 0;
    return cost_requests(cost, size_bytes) * cost->request_seconds +
           size_bytes * cost->byte_seconds + sectors * cost->sector_seconds;
}

static inline double cost_decode_instructions(const cost_t *cost)
{
    return cost->tolls && cost->tolls->is_squeezed ? cost->tolls->instructions[TOLL_EXPAND]
                                                   : cost->decode_instructions;
}

static inline double cost_of_expanding(const cost_t *cost, uint32_t code_bytes)
{
    return code_bytes * cost_decode_instructions(cost) / cost->cpu_hertz;
}

/* What a driver reads beside the unit, for a miss that has this chance to be by address. */
side_reads_t cost_side_reads(const cost_t *cost, double by_address);

/* All the time of such a miss, with one eviction. */
double cost_of_miss(const cost_t *cost, uint32_t size_bytes, uint32_t expanded_bytes,
                    double by_address);

/* The same as a straight line, for estimates. */
typedef struct {
    double fixed_seconds, byte_seconds;
} miss_terms_t;

miss_terms_t cost_miss_terms(const cost_t *cost);

typedef struct {
    uint64_t misses, requests, bytes_loaded, evictions;
    uint64_t switches; /* entries into the runtime that the model charges for */
    uint64_t recalls;  /* units that came back from the victim region, which is no miss */
    uint64_t bytes_expanded;
    uint64_t bytes_moved; /* inside the buffer */
    uint64_t links, unlinks,
        eviction_rounds;              /* plancc/sim/links.h; a round is a load that evicts */
    uint64_t fragments, instructions; /* the second without the next */
    uint64_t idle_instructions;
    uint64_t crossings[TOLL_CROSSINGS];
    uint64_t misses_by_address, side_bytes; /* `requests` has the side reads */
    uint64_t sectors;
    uint64_t entries, far_entries; /* into another unit; counted only if links have a reach */
    double longest_stall_seconds;
} counts_t;

typedef struct {
    double download_seconds, setup_seconds, runtime_seconds, cpu_seconds;
    double load_seconds; /* download and setup */
    double total_seconds;
    double linking_seconds; /* beside the total, which is the planning paper's */
    double slowdown;        /* total against cpu */
    double slowdown_with_idle;
    double joules;
} price_t;

/* How often a run of firmware pays a toll. */
uint64_t cost_toll_count(const cost_t *cost, const counts_t *counts, toll_t toll);

price_t cost_price(const cost_t *cost, const counts_t *counts);

#endif
