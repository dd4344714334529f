/* The built-in cost models, and pricing a run. docs/internals.md says where each figure comes from.
 *
 * A sector of sd-spi is assumed to take 300 us to start, and 12 bytes of command and check. The
 * time of nand was taken through a PocketPC's operating system. memory was fitted to SQLite at 8 KB
 * under four FIFO plans, and comes within 30% of each. Sectors are counted from each unit's place
 * in a store that starts on one. */
#include "plancc/sim/cost.h"

#include "formats/wire/message.h"

/* An instruction takes the mean energy of six classes; a byte, a quarter of a load and a store. */
#define ENERGY .instruction_joules = 3.56e-9, .byte_joules = 2.32e-9
#define PROCESSOR .cpu_hertz = 66e6, .switch_instructions = 100, .decode_instructions = 160, ENERGY

enum { LIKELY_STORED_PERCENT = 70 };

static const cost_t built_ins[] = {
    {"card", .request_seconds = 20e-3, .byte_seconds = 8 / 106e3, PROCESSOR},
    {"spi-flash", .request_seconds = 32 * 8 / 32e6, .byte_seconds = 8 / 32e6, PROCESSOR},
    {"qspi", .request_seconds = 2e-6, .byte_seconds = 2 / 66e6, PROCESSOR},
    {"sd-spi", .request_seconds = 1e-6, .byte_seconds = 2 / 66e6, .sector_bytes = 512,
     .sector_seconds = 300e-6 + 524 * 8 / 25e6, PROCESSOR},
    {"nand", .request_seconds = 1.6e-3, .block_bytes = 8192, PROCESSOR},
    {"coap", .request_seconds = 20e-3, .byte_seconds = 8 / 106e3, .block_bytes = MESSAGE_DATA_BYTES,
     PROCESSOR},
    {"memory", .request_seconds = 50e-9, .byte_seconds = 1.5e-9, .cpu_hertz = 5e9,
     .switch_instructions = 1000, .decode_instructions = 120, ENERGY},
};

const cost_t cost_processor = {PROCESSOR};

const cost_t *cost_built_in(size_t index)
{
    return index < sizeof built_ins / sizeof *built_ins ? &built_ins[index] : NULL;
}

side_reads_t cost_side_reads(const cost_t *cost, double by_address)
{
    const tolls_t *tolls = cost->tolls;
    if (!tolls || !cost->has_driver)
        return (side_reads_t){0, 0};
    return (side_reads_t){tolls->each_miss.reads + by_address * tolls->by_address.reads,
                          tolls->each_miss.bytes + by_address * tolls->by_address.bytes};
}

double cost_of_miss(const cost_t *cost, uint32_t size_bytes, uint32_t expanded_bytes,
                    double by_address)
{
    if (cost->will_compress && expanded_bytes == 0) {
        expanded_bytes = size_bytes;
        size_bytes = size_bytes * LIKELY_STORED_PERCENT / 100;
    }
    const double seconds = cost_of_load(cost, size_bytes) + cost_of_expanding(cost, expanded_bytes);
    if (!cost->tolls)
        return seconds + cost->switch_instructions / cost->cpu_hertz;
    const double *tolls = cost->tolls->instructions;
    const side_reads_t side = cost_side_reads(cost, by_address);
    double instructions = tolls[TOLL_MISS] + tolls[TOLL_EVICTION] + size_bytes * tolls[TOLL_BYTE];
    instructions += expanded_bytes ? size_bytes * tolls[TOLL_DECODE] : 0;
    if (cost->has_driver)
        instructions +=
            (1 + side.reads) * tolls[TOLL_READ] + (size_bytes + side.bytes) * tolls[TOLL_READ_BYTE];
    return seconds + side.reads * (cost->request_seconds + cost->sector_seconds) +
           side.bytes * cost->byte_seconds + instructions / cost->cpu_hertz;
}

miss_terms_t cost_miss_terms(const cost_t *cost)
{
    static const double BY_ADDRESS = 0.3;
    if (!cost->tolls && !cost->sector_bytes)
        return (miss_terms_t){cost->request_seconds + cost->switch_instructions / cost->cpu_hertz,
                              cost->byte_seconds};
    cost_t unlimited = *cost;
    unlimited.block_bytes = 0;
    const double fixed_seconds = cost_of_miss(&unlimited, 0, 0, BY_ADDRESS);
    return (miss_terms_t){fixed_seconds,
                          (cost_of_miss(&unlimited, 100, 0, BY_ADDRESS) - fixed_seconds) / 100};
}

uint64_t cost_toll_count(const cost_t *cost, const counts_t *counts, toll_t toll)
{
    switch (toll) {
    case TOLL_MISS:
        return counts->misses;
    case TOLL_BYTE:
        return counts->bytes_loaded;
    case TOLL_EVICTION:
        return counts->evictions;
    case TOLL_READ:
        return cost->has_driver ? counts->requests : 0;
    case TOLL_READ_BYTE:
        return cost->has_driver ? counts->bytes_loaded + counts->side_bytes : 0;
    case TOLL_FAR_EXIT: /* as if exits went as far as other ways between units */
        return counts->entries ? (uint64_t)((double)counts->crossings[TOLL_EXIT] *
                                            (double)counts->far_entries / (double)counts->entries)
                               : 0;
    case TOLL_DECODE:
        return cost->tolls->is_squeezed && counts->bytes_expanded ? counts->bytes_loaded : 0;
    case TOLL_EXPAND:
        return cost->tolls->is_squeezed ? counts->bytes_expanded : 0;
    default:
        return counts->crossings[toll];
    }
}

/* A policy's hits and moves are switches on any target. */
static double switch_instructions(const cost_t *cost, const counts_t *counts)
{
    if (!cost->tolls)
        return (double)counts->switches * cost->switch_instructions;
    double sum = (double)(counts->switches - counts->misses) * cost->switch_instructions;
    for (toll_t toll = 0; toll < TOLL_EXPAND; toll++)
        sum += (double)cost_toll_count(cost, counts, toll) * cost->tolls->instructions[toll];
    return sum;
}

price_t cost_price(const cost_t *cost, const counts_t *counts)
{
    /* A load and a store move four bytes. */
    const double runtime_instructions =
        (double)counts->bytes_moved / 2 + switch_instructions(cost, counts) +
        (double)counts->bytes_expanded * cost_decode_instructions(cost);
    const double read_bytes = (double)(counts->bytes_loaded + counts->side_bytes);
    price_t price = {
        .download_seconds =
            read_bytes * cost->byte_seconds + (double)counts->sectors * cost->sector_seconds,
        .setup_seconds = (double)counts->requests * cost->request_seconds,
        .runtime_seconds = runtime_instructions / cost->cpu_hertz,
        .cpu_seconds = (double)counts->instructions / cost->cpu_hertz,
        .joules = ((double)counts->instructions + runtime_instructions) * cost->instruction_joules +
                  (double)counts->requests * cost->request_joules + read_bytes * cost->byte_joules,
    };
    price.linking_seconds = (double)(counts->links + counts->unlinks + counts->eviction_rounds) *
                            cost->switch_instructions / cost->cpu_hertz;
    price.load_seconds = price.download_seconds + price.setup_seconds;
    price.total_seconds = price.load_seconds + price.runtime_seconds + price.cpu_seconds;
    price.slowdown = price.cpu_seconds > 0 ? price.total_seconds / price.cpu_seconds : 1;
    const double idle_seconds = (double)counts->idle_instructions / cost->cpu_hertz;
    price.slowdown_with_idle =
        idle_seconds > 0 ? (price.total_seconds + idle_seconds) / (price.cpu_seconds + idle_seconds)
                         : price.slowdown;
    return price;
}
