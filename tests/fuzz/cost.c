/* A cost file. A model that is accepted must give finite prices, and come back the same from the
 * description that a plan keeps. */
#include <math.h>
#include <string.h>

#include "plancc/sim/cost.h"
#include "tests/fuzz/fuzz.h"

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const cost_t cost = cost_load(fuzz_file(data, size_bytes));
    const counts_t counts = {.requests = cost_requests(&cost, UINT16_MAX),
                             .bytes_loaded = UINT16_MAX,
                             .switches = 1,
                             .instructions = 1};
    const price_t price = cost_price(&cost, &counts);
    assert(price.load_seconds > 0 && isfinite(price.slowdown) && isfinite(price.joules));
    char *text = cost_describe(&cost);
    const cost_t again = cost_from_description(text, "its description");
    char *text_again = cost_describe(&again);
    assert(strcmp(text, text_again) == 0);
    free(text);
    free(text_again);
}
