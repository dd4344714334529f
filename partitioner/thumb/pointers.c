/* Where a program's constant addresses go: which variables a function works with, which pointers
 * are stored in them, and which stores go to a device. */
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/follow.h"

enum { MOST_CALLS_DEEP = 3 };

/* Each has the address of a store instruction. */
typedef struct {
    VECTOR(assignment_t) places, values;
    bool is_data, is_pointer; /* what the constant that is followed may be */
} stores_t;

static void visit(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    survey_t *survey = follower->survey;
    stores_t *stores = follower->context;
    const bool calls = in->kind == THUMB_CALL_REGISTER || in->kind == THUMB_JUMP_REGISTER;
    if (calls && in->reg == held.reg && held.depth == 0 && !stores->is_data)
        PUSH(survey->pointers.known_calls, held.at);
    thumb_access_t access = {0};
    const bool is_pair = (in->first & 0xff50) == 0xe940; /* strd */
    if (is_pair)
        access = (thumb_access_t){.offset = (in->second & 0xffU) * 4,
                                  .reg = (uint8_t)(in->second >> 12),
                                  .base = in->base,
                                  .stores = true};
    const bool is_access = is_pair || thumb_word_access(in, &access);
    const bool is_base = is_access && access.base == held.reg;
    if (stores->is_data && held.depth == 0 && (is_base || in->kind >= THUMB_JUMP))
        PUSH(survey->pointers.uses,
             (constant_t){program_function_at(survey->program, held.at), held.at,
                          held.value + (is_base ? access.offset : 0)});
    if (!is_access || !access.stores)
        return;
    if (is_base && stores->is_data)
        PUSH(stores->places, (assignment_t){held.at, held.value + access.offset});
    if (stores->is_pointer &&
        (access.reg == held.reg || (is_pair && (in->second >> 8 & 15) == held.reg)))
        PUSH(stores->values, (assignment_t){held.at, held.value});
}

static int by_first_word(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void pair_stores(survey_t *survey, stores_t *stores)
{
    SORT(stores->values, by_first_word);
    for (size_t i = 0; i < stores->places.count; i++) {
        const assignment_t *place = &stores->places.items[i];
        for (size_t k = COUNT_UP_TO(stores->values, address, place->address);
             k-- > 0 && stores->values.items[k].address == place->address;)
            PUSH(survey->pointers.assignments,
                 (assignment_t){place->value, stores->values.items[k].value});
    }
}

void thumb_trace_pointers(survey_t *survey)
{
    stores_t stores = {0};
    const follower_t follower = {.survey = survey,
                                 .context = &stores,
                                 .visit = visit,
                                 .most_depth = MOST_CALLS_DEEP,
                                 .is_sure = true};
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        const uint32_t code = constant->value - 1 - (uint32_t)survey->program->base;
        stores.is_data = survey_object_at(survey, constant->value);
        stores.is_pointer = stores.is_data || survey_has(survey, code, MARK_FUNCTION);
        if (stores.is_pointer || constant->value % 2 != 0)
            thumb_follow_constant(&follower, constant);
    }
    pair_stores(survey, &stores);
    SORT(survey->pointers.assignments, by_first_word);
    SORT(survey->pointers.uses, by_first_word);
    SORT(survey->pointers.known_calls, by_first_word);
    RESERVE(survey->pointers.known_calls, 1);
    survey->pointers.are_traced = true;
    free(stores.places.items);
    free(stores.values.items);
}

/* The architecture's regions for peripherals, for external devices and for the system. The top of
 * the last holds only negative numbers, and the others the bits of many a float. */
static bool is_device(uint32_t address)
{
    return address - 0x40000000U < 0x20000000U || address - 0xa0000000U < 0x50000000U;
}

static void visit_device(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    thumb_transfer_t transfer;
    if (thumb_transfer(in, &transfer) && transfer.stores && transfer.base == held.reg)
        PUSH(*(u32s_t *)follower->context, held.at);
}

static bool are_neighbours(const survey_t *survey, uint32_t first, uint32_t second)
{
    for (int count = 0; count <= SURVEY_MOST_BETWEEN_STORES && first < second; count++) {
        const step_t in = survey->isa->step(survey->program, first);
        if (in.has_target || !in.runs_on || !survey_has(survey, first, MARK_START))
            return false;
        first += in.size_bytes;
    }
    return first == second;
}

void thumb_find_device_stores(survey_t *survey)
{
    u32s_t stores = {0};
    const follower_t follower = {.survey = survey,
                                 .context = &stores,
                                 .visit = visit_device,
                                 .most_depth = 2,
                                 .is_sure = true};
    for (size_t i = 0; i < survey->constants.count; i++)
        if (is_device(survey->constants.items[i].value))
            thumb_follow_constant(&follower, &survey->constants.items[i]);
    SORT(stores, by_first_word);
    for (size_t first = 0, last; first < stores.count; first = last + 1) {
        for (last = first; last + 1 < stores.count &&
                           are_neighbours(survey, stores.items[last], stores.items[last + 1]);)
            last++;
        if (stores.items[last] > stores.items[first])
            PUSH(survey->device_stores,
                 (range_t){stores.items[first], stores.items[last] + 1 - stores.items[first]});
    }
    free(stores.items);
}
