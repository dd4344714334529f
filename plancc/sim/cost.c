/* The built-in cost models, and pricing a run. docs/costs.md says where each figure comes from. */
#include "plancc/sim/cost.h"

#include "formats/wire/message.h"

/* An instruction takes the mean energy of six classes; a byte, a quarter of a load and a store. */
#define ENERGY .instruction_joules = 3.56e-9, .byte_joules = 2.32e-9
#define PROCESSOR .cpu_hertz = 66e6, .switch_instructions = 100, .decode_instructions = 160, ENERGY

static const cost_t built_ins[] = {
    {"card", .request_seconds = 20e-3, .byte_seconds = 8 / 106e3, PROCESSOR},
    {"spi-flash", .request_seconds = 32 * 8 / 32e6, .byte_seconds = 8 / 32e6, PROCESSOR},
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

price_t cost_price(const cost_t *cost, const counts_t *counts)
{
    /* A load and a store move four bytes. */
    const double runtime_instructions = (double)counts->bytes_moved / 2 +
                                        (double)counts->switches * cost->switch_instructions +
                                        (double)counts->bytes_expanded * cost->decode_instructions;
    price_t price = {
        .download_seconds = (double)counts->bytes_loaded * cost->byte_seconds,
        .setup_seconds = (double)counts->requests * cost->request_seconds,
        .runtime_seconds = runtime_instructions / cost->cpu_hertz,
        .cpu_seconds = (double)counts->instructions / cost->cpu_hertz,
        .joules = ((double)counts->instructions + runtime_instructions) * cost->instruction_joules +
                  (double)counts->requests * cost->request_joules +
                  (double)counts->bytes_loaded * cost->byte_joules,
    };
    price.linking_seconds = (double)(counts->links + counts->unlinks + counts->eviction_rounds) *
                            cost->switch_instructions / cost->cpu_hertz;
    price.load_seconds = price.download_seconds + price.setup_seconds;
    price.total_seconds = price.load_seconds + price.runtime_seconds + price.cpu_seconds;
    price.slowdown = price.cpu_seconds > 0 ? price.total_seconds / price.cpu_seconds : 1;
    return price;
}
