/* Firmware that sets VTOR has handlers that its first table does not show: those of the other
 * table, and those that it stores there. They need hooks like any other, and most of all those of
 * faults and svc, through which the runtime's own traps come. So the addresses that are stored to
 * VTOR or loaded from it are followed to the stores that use them, and each pointer to a function
 * is followed to see whether it comes to one of those. */
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/follow.h"
#include "partitioner/thumb/squeeze_passes.h"

enum {
    MOST_CALLS_DEEP = 3,
    TABLE_ALIGNMENT = 128,
    MOST_TABLE_BYTES = 2048,
    MOST_ANCHOR_BYTES = 4096
};

typedef struct {
    uint32_t at;     /* the instruction, as an offset */
    uint32_t number; /* of the vector, or THUMB_ANY_VECTOR */
} store_t;

typedef struct {
    squeeze_t *squeeze;
    uint32_t handler; /* that is being followed */
    range_t table;    /* whose stores are being looked for */
    u32s_t bases;
    VECTOR(store_t) stores;
} search_t;

/* The register of a word that is stored, or THUMB_PC. */
static uint32_t stored_by(const thumb_instruction_t *in)
{
    thumb_access_t access;
    if (thumb_word_access(in, &access))
        return access.stores ? access.reg : THUMB_PC;
    if ((in->first & 0xfe00) == 0x5000)
        return in->first & 7U;
    return (in->first & 0xfff0) == 0xf840 ? in->second >> 12 : THUMB_PC;
}

static bool stores_pair(const thumb_instruction_t *in)
{
    return (in->first & 0xff50) == 0xe940;
}

static void visit_base(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    search_t *search = follower->context;
    if (survey_has(follower->survey, held.at, MARK_VTOR) && stored_by(in) == held.reg)
        PUSH(search->bases, held.value);
}

/* A store that is reached only by adding an index may be to any vector. */
static void visit_store(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    search_t *search = follower->context;
    thumb_transfer_t transfer;
    thumb_access_t access = {0};
    if (!thumb_transfer(in, &transfer) || !transfer.stores)
        return;
    const uint32_t index = in->size_bytes == 2 ? in->first >> 6 & 7U : in->second & 15U;
    if (transfer.base != held.reg && !(transfer.has_index && index == held.reg))
        return;
    const bool is_plain = thumb_word_access(in, &access);
    const uint32_t ahead_bytes = stores_pair(in) ? (in->second & 0xffU) * 4 : access.offset;
    const uint32_t offset =
        held.value + (is_plain || stores_pair(in) ? ahead_bytes : 0) - search->table.address;
    if ((stores_pair(in) || stored_by(in) != THUMB_PC) && offset < search->table.size_bytes)
        PUSH(search->stores,
             (store_t){held.at,
                       is_plain && !follower->follows_indexes ? offset / 4 : THUMB_ANY_VECTOR});
}

static void visit_handler(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    const search_t *search = follower->context;
    const bool is_in_pair =
        stores_pair(in) && (in->second >> 12 == held.reg || (in->second >> 8 & 15) == held.reg);
    for (size_t i = 0; (is_in_pair || stored_by(in) == held.reg) && i < search->stores.count; i++) {
        if (search->stores.items[i].at == held.at) {
            thumb_add_vector(search->squeeze, search->stores.items[i].number, search->handler);
            return;
        }
    }
}

static follower_t follower_of(search_t *search, void (*visit)(const follower_t *,
                                                              const thumb_instruction_t *, held_t))
{
    return (follower_t){.survey = search->squeeze->survey,
                        .context = search,
                        .visit = visit,
                        .most_depth = MOST_CALLS_DEEP,
                        .is_sure = true};
}

/* Stores to a known vector are listed first. */
static void find_stores(search_t *search, const constant_t *base)
{
    follower_t follower = follower_of(search, visit_store);
    thumb_follow_constant(&follower, base);
    follower.follows_indexes = true;
    thumb_follow_constant(&follower, base);
}

/* One with no symbol ends before the next object. */
static range_t table_at(const squeeze_t *squeeze, uint32_t base)
{
    const symbol_t *object = survey_object_at(squeeze->survey, base);
    const size_t next = COUNT_UP_TO(squeeze->survey->objects, address, base);
    const uint32_t end = object ? (uint32_t)(object->address + object->size_bytes)
                         : next < squeeze->survey->objects.count
                             ? squeeze->survey->objects.items[next].address
                             : UINT32_MAX;
    return (range_t){base, MIN(end - base, MOST_TABLE_BYTES)};
}

static void search_table(search_t *search, uint32_t base)
{
    squeeze_t *squeeze = search->squeeze;
    const survey_t *survey = squeeze->survey;
    const range_t table = search->table = table_at(squeeze, base);
    for (uint32_t at = 0; at < table.size_bytes && !squeeze_has(squeeze, base + at, MARK_CODE);
         at += 4) {
        const uint32_t index = squeeze_reference_at(squeeze, base + at);
        if (index != NO_REFERENCE)
            thumb_add_vector(squeeze, at / 4, squeeze->references.items[index].value);
    }
    for (size_t i = 0; i < survey->constants.count; i++)
        if (survey->constants.items[i].value + MOST_ANCHOR_BYTES - base <
            MOST_ANCHOR_BYTES + table.size_bytes)
            find_stores(search, &survey->constants.items[i]);
}

/* The way to the store may be lost, as through the result of memcpy. So any variable counts that
 * is aligned as a table, if the function with the store names it. */
static void find_bases(search_t *search, const u32s_t *setters)
{
    const survey_t *survey = search->squeeze->survey;
    const follower_t follower = follower_of(search, visit_base);
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        const symbol_t *object = survey_object_at(survey, constant->value);
        const bool is_near = squeeze_lists(setters, constant->function);
        if (is_near || constant->value % TABLE_ALIGNMENT == 0)
            thumb_follow_constant(&follower, constant);
        if (is_near && object && object->address == constant->value &&
            !squeeze_section_at(search->squeeze, constant->value))
            PUSH(search->bases, constant->value);
    }
    squeeze_sort_addresses(&search->bases);
}

void thumb_list_moved_vectors(squeeze_t *squeeze)
{
    const survey_t *survey = squeeze->survey;
    search_t search = {.squeeze = squeeze, .table = {0, MOST_TABLE_BYTES}};
    u32s_t setters = {0};
    for (uint32_t at = 0; at < squeeze->program->text_bytes; at += 2) {
        if (!survey_has(survey, at, MARK_VTOR))
            continue;
        const thumb_instruction_t in = thumb_decode(squeeze->program, at);
        const uint32_t function = program_function_at(squeeze->program, at);
        if (stored_by(&in) != THUMB_PC)
            PUSH(setters, function);
        else
            find_stores(&search, &(constant_t){function, at, 0});
    }
    if (setters.count > 0)
        find_bases(&search, &setters);
    for (size_t i = 0; i < search.bases.count; i++) {
        const uint32_t base = search.bases.items[i];
        if (base % TABLE_ALIGNMENT == 0 && base != survey->vectors &&
            (i == 0 || base != search.bases.items[i - 1]))
            search_table(&search, base);
    }
    const follower_t follower = follower_of(&search, visit_handler);
    for (size_t i = 0; search.stores.count > 0 && i < survey->constants.count; i++) {
        search.handler = survey->constants.items[i].value;
        if (search.handler % 2 != 0 &&
            squeeze_routine_at(squeeze, search.handler - 1) != NO_ROUTINE)
            thumb_follow_constant(&follower, &survey->constants.items[i]);
    }
    free(setters.items);
    free(search.bases.items);
    free(search.stores.items);
}
