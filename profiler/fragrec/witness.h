/* Gathers a profile's witness (formats/profile/witness.h) from a run. */
#ifndef PROFILER_FRAGREC_WITNESS_H
#define PROFILER_FRAGREC_WITNESS_H

#include "formats/profile/witness.h"
#include "profiler/fragrec/flow.h"

enum { WITNESS_HOOKS = 6, WITNESS_RAM_SECTIONS = 2 };

/* A block's marks have a bit for each of the first kinds of sighting, and then these. */
enum { WITNESS_STARTED_HANDLER = 1 << 5, WITNESS_IS_KNOWN = 1 << 6, WITNESS_STARTS_HOOK = 1 << 7 };

/* .data or .bss, while start-up code fills it. */
typedef struct {
    channel_range_t range;
    bool *is_unset; /* for each byte of a variable */
    uint32_t unset_count, variable_bytes, last_offset;
    uint64_t store_count;
} witness_ram_t;

typedef struct {
    const firmware_t *firmware;
    channel_wishes_t *wishes;
    flow_t flow;
    sightings_t sightings;
    size_t untidy_count; /* at which they are next tidied */
    uint8_t context;     /* the marks for what runs now */
    uint32_t hooks[WITNESS_HOOKS];
    uint32_t hook_calls,
        hook_handlers; /* the flow's counts as a hook was entered; 0 calls if none */
    witness_ram_t ram[WITNESS_RAM_SECTIONS];
    bool is_setting_up, was_set_up;
} witness_t;

void witness_begin(witness_t *witness, const firmware_t *firmware, channel_wishes_t *wishes);
void witness_follow(witness_t *witness, const translation_t *ended, translation_t *starting,
                    flow_arrival_t arrival);
void witness_event(witness_t *witness, channel_event_t kind, const uint32_t *words);
void witness_end(witness_t *witness, const stream_t *stream);

static inline void witness_step(witness_t *witness, translation_t *ended, translation_t *starting)
{
    const flow_arrival_t arrival =
        ended ? flow_step(&witness->flow, ended, starting->address) : FLOW_OTHERWISE;
    if (arrival != FLOW_PLAINLY || witness->hook_calls > 0 ||
        (starting->marks & (WITNESS_IS_KNOWN | WITNESS_STARTS_HOOK)) != WITNESS_IS_KNOWN)
        witness_follow(witness, ended, starting, arrival);
    starting->marks |= witness->context;
}

#endif
