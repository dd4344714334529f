/* Code runs from the bottom of the buffer, which is flushed when its share is full. The top keeps
 * victims: units in compressed form, which return without a request. The runtime has no encoder, so
 * a unit's compressed bytes are kept as they arrive, and are already there when its code is
 * evicted. The victim with the least credit goes first; a small one, or one that returned, has
 * more.
 *
 * A unit that returns is pinned, and survives flushes where it is. When pins make up `threshold`
 * percent of the code at a flush, all are released, or with `fifo` the oldest, until they make
 * less.
 *
 * A loop that is larger than the share would be expanded without end, so code may grow over the
 * victims. At the start it may fill the buffer. Later, without a `window`, it may do so again after
 * `patience` buffers of returns. With one, the policy measures the footprint: the distinct code
 * among each `window` buffers of loads. If that fits the buffer, the share grows to hold it, once
 * `patience` bytes have returned for each byte of growth. If not, the share falls back. */
#include "runtime/policy/divide.h"
#include "runtime/policy/policy.h"

enum { NEW_CREDIT = 4, RETURNED_CREDIT = 16, REQUEST_BYTES = 256, UNIT_BITS = 24 };

/* The share is larger than the footprint by one part in so many. */
enum { MARGIN_PARTS = 4 };

/* Victims lie without gaps, the newest lowest. Each takes whole words, and starts with this. */
typedef struct __attribute__((may_alias)) {
    uint32_t unit : UNIT_BITS;
    uint32_t spent_at : 32 - UNIT_BITS; /* the time on the clock when its credit is used up */
    uint32_t stored_bytes : 15;
    uint32_t is_counted : 1; /* in this window's footprint */
    uint32_t code_bytes : 16;
} victim_t;

typedef struct {
    uint32_t at, end;
    uint32_t reached_from; /* where the code below it ends, once the head has passed it */
} pin_t;

typedef struct {
    uint32_t head;  /* unpinned code lies below it */
    uint32_t limit; /* of the code, until the next flush */
    uint32_t share_bytes, first_victim, victims_end;
    uint32_t returned_bytes, returned_buffers; /* since code was last let grow */
    uint32_t loaded_bytes, footprint_bytes;    /* in this window */
    uint32_t clock, pin_count;
    pin_t pins[]; /* oldest first */
} state_t;

_Static_assert(sizeof(state_t) <= PLAN_TABLE_HEAD_BYTES && sizeof(pin_t) == PLAN_PIN_BYTES,
               "a plan sizes the table by these");

static victim_t *victim_at(const fragrt_policy_t *policy, uint32_t at)
{
    return (victim_t *)(policy->buffer + at);
}

static uint32_t room_for(uint32_t stored_bytes)
{
    return (uint32_t)sizeof(victim_t) + ((stored_bytes + 3) & ~3U);
}

#if __STDC_HOSTED__
/* No victim lies at 0, since its own code came first. */
static void note_place(const fragrt_policy_t *policy, const victim_t *victim, uint32_t at)
{
    if (policy->copy_of)
        policy->copy_of[victim->unit] = at;
}

static void close_gap(const fragrt_policy_t *policy, uint32_t first, uint32_t gap,
                      uint32_t gap_bytes)
{
    note_place(policy, victim_at(policy, gap), 0);
    for (uint32_t at = first; at < gap; at += room_for(victim_at(policy, at)->stored_bytes))
        note_place(policy, victim_at(policy, at), at + gap_bytes);
    __builtin_memmove(policy->buffer + first + gap_bytes, policy->buffer + first, gap - first);
}
#else
#define note_place(policy, victim, at) ((void)0)

static void close_gap(const fragrt_policy_t *policy, uint32_t first, uint32_t gap,
                      uint32_t gap_bytes)
{
    typedef uint32_t __attribute__((may_alias)) word_t;
    const word_t *lowest = (word_t *)(policy->buffer + first);
    for (word_t *word = (word_t *)(policy->buffer + gap); word-- > lowest;)
        word[gap_bytes / sizeof *word] = *word;
}
#endif

/* By what a miss on it would cost, for the room that it takes. */
static void give_credit(const state_t *state, victim_t *victim, uint32_t weight)
{
    const uint32_t worth = weight * (REQUEST_BYTES + victim->stored_bytes);
    const uint32_t credit = fragrt_divide(worth, room_for(victim->stored_bytes));
    victim->spent_at = (uint8_t)(state->clock + (credit < UINT8_MAX ? credit : UINT8_MAX));
}

/* Of equals it takes the newest, so that part of a loop that is too large stays. */
static void purge_one(fragrt_policy_t *policy)
{
    state_t *state = policy->table;
    uint32_t weakest = 0;
    uint32_t least_credit = UINT32_MAX;
    for (uint32_t at = state->first_victim; at < state->victims_end;) {
        const victim_t *victim = victim_at(policy, at);
        const uint32_t credit = (uint8_t)(victim->spent_at - state->clock);
        if (credit < least_credit) {
            least_credit = credit;
            weakest = at;
        }
        at += room_for(victim->stored_bytes);
    }
    state->clock += least_credit;
    const uint32_t freed_bytes = room_for(victim_at(policy, weakest)->stored_bytes);
    close_gap(policy, state->first_victim, weakest, freed_bytes);
    state->first_victim += freed_bytes;
}

static void purge_below(fragrt_policy_t *policy, uint32_t at)
{
    const state_t *state = policy->table;
    while (state->first_victim < at && state->first_victim < state->victims_end)
        purge_one(policy);
}

/* Returns the size of what it evicted. */
static uint32_t evict_unpinned(fragrt_policy_t *policy)
{
    state_t *state = policy->table;
    uint32_t skipped_bytes = 0;
    for (uint32_t at = 0; at < state->head;) {
        uint32_t i = 0;
        while (i < state->pin_count && state->pins[i].reached_from != at)
            i++;
        if (i == state->pin_count) {
            at += policy->evict(policy->context, at);
        } else {
            skipped_bytes += state->pins[i].end - at;
            at = state->pins[i].end;
        }
    }
    return state->head - skipped_bytes;
}

static void flush(fragrt_policy_t *policy, bool releases_all)
{
    state_t *state = policy->table;
    const uint32_t *parameters = policy->layout->parameters;
    uint32_t pinned_bytes = 0;
    for (uint32_t i = 0; i < state->pin_count; i++)
        pinned_bytes += state->pins[i].end - state->pins[i].at;
    const uint32_t threshold = (pinned_bytes + evict_unpinned(policy)) * parameters[PIN_THRESHOLD];
    releases_all |= !parameters[PIN_FIFO] && pinned_bytes * 100 >= threshold;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < state->pin_count; i++) {
        const pin_t *pin = &state->pins[i];
        if (releases_all || pinned_bytes * 100 >= threshold)
            pinned_bytes -= policy->evict(policy->context, pin->at);
        else
            state->pins[kept++] = (pin_t){pin->at, pin->end, FRAGRT_NOWHERE};
    }
    state->pin_count = kept;
    state->head = 0;
}

/* Moves the head past the pins that are in the way. Returns whether the unit then fits. */
static bool find_room(state_t *state, uint32_t size_bytes)
{
    for (;;) {
        pin_t *nearest = 0;
        for (pin_t *pin = state->pins; pin < state->pins + state->pin_count; pin++)
            if (pin->at >= state->head && (!nearest || pin->at < nearest->at))
                nearest = pin;
        if (!nearest || nearest->at - state->head >= size_bytes)
            return state->head + size_bytes <= state->limit;
        nearest->reached_from = state->head;
        state->head = nearest->end;
    }
}

static void end_window(fragrt_policy_t *policy)
{
    state_t *state = policy->table;
    const uint32_t *parameters = policy->layout->parameters;
    const uint32_t least_bytes = fragrt_percent(state->victims_end, parameters[PIN_SHARE]);
    uint32_t wanted_bytes = (state->footprint_bytes + state->footprint_bytes / MARGIN_PARTS) & ~3U;
    if (state->footprint_bytes > state->victims_end || wanted_bytes < least_bytes)
        wanted_bytes = least_bytes;
    else if (wanted_bytes > state->victims_end)
        wanted_bytes = state->victims_end;
    const uint32_t earned_bytes = fragrt_divide(state->returned_bytes, parameters[PIN_PATIENCE]);
    if (wanted_bytes <= state->share_bytes || wanted_bytes - state->share_bytes <= earned_bytes) {
        state->share_bytes = wanted_bytes;
        state->returned_bytes = 0;
    }
    state->loaded_bytes = state->footprint_bytes = 0;
    for (uint32_t at = state->first_victim; at < state->victims_end;) {
        victim_t *victim = victim_at(policy, at);
        victim->is_counted = false;
        at += room_for(victim->stored_bytes);
    }
}

/* No pin may lie above the new limit, where victims will be. */
static void flush_and_set_limit(fragrt_policy_t *policy)
{
    state_t *state = policy->table;
    const uint32_t *parameters = policy->layout->parameters;
    const uint32_t window_bytes = parameters[PIN_WINDOW] * state->victims_end;
    if (window_bytes > 0 && state->loaded_bytes >= window_bytes)
        end_window(policy);
    const bool takes_all = state->returned_buffers >= parameters[PIN_PATIENCE];
    flush(policy, takes_all || state->limit > state->share_bytes);
    state->limit = takes_all ? state->victims_end : state->share_bytes;
    state->returned_buffers = takes_all ? 0 : state->returned_buffers;
}

/* Leaves the head where the unit goes. A second call changes nothing. */
static void make_room(fragrt_policy_t *policy, uint32_t size_bytes)
{
    state_t *state = policy->table;
    if (!find_room(state, size_bytes))
        flush_and_set_limit(policy);
    if (!find_room(state, size_bytes)) {
        flush(policy, true);
        state->limit = size_bytes > state->limit ? size_bytes : state->limit;
    }
    purge_below(policy, state->head + size_bytes);
}

static victim_t *find_victim(const fragrt_policy_t *policy, uint32_t unit)
{
#if __STDC_HOSTED__
    if (policy->copy_of)
        return policy->copy_of[unit] ? victim_at(policy, policy->copy_of[unit]) : 0;
#endif
    const state_t *state = policy->table;
    for (uint32_t at = state->first_victim; at < state->victims_end;) {
        victim_t *victim = victim_at(policy, at);
        if (victim->unit == unit)
            return victim;
        at += room_for(victim->stored_bytes);
    }
    return 0;
}

/* A unit that finds the table full is not pinned. */
static void pin(fragrt_policy_t *policy, uint32_t at, uint32_t end)
{
    state_t *state = policy->table;
    if (sizeof *state + (state->pin_count + 1) * sizeof(pin_t) <= policy->layout->table_bytes)
        state->pins[state->pin_count++] = (pin_t){at, end, at};
}

static void count_return(fragrt_policy_t *policy, victim_t *victim)
{
    state_t *state = policy->table;
    state->loaded_bytes += victim->code_bytes;
    state->footprint_bytes += victim->is_counted ? 0 : victim->code_bytes;
    victim->is_counted = true;
    state->returned_bytes += victim->code_bytes;
    if (!policy->layout->parameters[PIN_WINDOW] && state->returned_bytes >= state->victims_end) {
        state->returned_bytes -= state->victims_end;
        state->returned_buffers++;
    }
}

/* Making room may move the victim, or purge it. */
static uint32_t recall(fragrt_policy_t *policy, uint32_t unit)
{
    state_t *state = policy->table;
    victim_t *victim = find_victim(policy, unit);
    if (!victim)
        return FRAGRT_NOWHERE;
    const uint32_t first_victim = state->first_victim;
    make_room(policy, victim->code_bytes);
    victim = state->first_victim == first_victim ? victim : find_victim(policy, unit);
    if (!victim)
        return FRAGRT_NOWHERE;
    give_credit(state, victim, RETURNED_CREDIT);
    count_return(policy, victim);
    policy->copy = (uint8_t *)(victim + 1);
    policy->stored_bytes = victim->stored_bytes;
    policy->code_bytes = victim->code_bytes;
    const uint32_t at = state->head;
    state->head += victim->code_bytes;
    pin(policy, at, state->head);
    return at;
}

void FRAGRT_POLICY(pin, reset)(fragrt_policy_t *policy)
{
    state_t *state = policy->table;
    const plan_layout_t *layout = policy->layout;
    state->head = state->returned_bytes = state->returned_buffers = 0;
    state->loaded_bytes = state->footprint_bytes = state->clock = state->pin_count = 0;
    state->limit = state->first_victim = state->victims_end = layout->buffer_bytes & ~3U;
    state->share_bytes = fragrt_percent(state->victims_end, layout->parameters[PIN_SHARE]);
    policy->recall = recall;
}

/* Returns where the unit's stored bytes go, or NULL if they are not kept. */
static uint8_t *add_victim(fragrt_policy_t *policy, uint32_t code_bytes)
{
    state_t *state = policy->table;
    const uint32_t room_bytes = room_for(policy->stored_bytes);
    const uint32_t lowest = state->head > state->share_bytes ? state->head : state->share_bytes;
    if (policy->stored_bytes >= code_bytes || lowest + room_bytes > state->victims_end)
        return 0;
    purge_below(policy, lowest + room_bytes);
    state->first_victim -= room_bytes;
    victim_t *victim = victim_at(policy, state->first_victim);
    victim->unit = policy->unit & ((1U << UNIT_BITS) - 1);
    victim->stored_bytes = policy->stored_bytes & INT16_MAX;
    victim->is_counted = true;
    victim->code_bytes = (uint16_t)code_bytes;
    note_place(policy, victim, state->first_victim);
    give_credit(state, victim, NEW_CREDIT);
    return (uint8_t *)(victim + 1);
}

uint32_t FRAGRT_POLICY(pin, place)(fragrt_policy_t *policy, uint32_t size_bytes, uint32_t blueprint)
{
    (void)blueprint;
    state_t *state = policy->table;
    make_room(policy, size_bytes);
    state->head += size_bytes;
    state->loaded_bytes += size_bytes;
    state->footprint_bytes += size_bytes;
    policy->copy = add_victim(policy, size_bytes);
    return state->head - size_bytes;
}
