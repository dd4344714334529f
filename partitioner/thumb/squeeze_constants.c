/* What the relocations say about the constants that instructions load.
 *
 * Where a script puts constants among the code, `table[i - 300]` may land in other constants, and
 * look like a pointer to those. What gives it away is that an index is added to it. */
#include "partitioner/squeeze/owners.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/follow.h"
#include "partitioner/thumb/squeeze_passes.h"

static void visit(const follower_t *follower, const thumb_instruction_t *in, held_t held)
{
    const bool is_narrow = in->size_bytes == 2;
    const uint32_t index = is_narrow ? in->first >> 6 & 7U : in->second & 15U;
    thumb_transfer_t transfer;
    *(bool *)follower->context |= (thumb_transfer(in, &transfer) && transfer.has_index &&
                                   (transfer.base == held.reg || index == held.reg)) ||
                                  thumb_indexes(in, &held.reg);
}

static bool starts_something(const squeeze_t *squeeze, uint32_t address)
{
    const size_t after = COUNT_UP_TO(squeeze->objects, address, address);
    return after > 0 && squeeze->objects.items[after - 1].address == address;
}

static void check_pointer(squeeze_t *squeeze, const owners_t *owners, const constant_t *constant,
                          reference_t *pointer)
{
    bool is_indexed = false;
    const follower_t follower = {
        .survey = squeeze->survey, .context = &is_indexed, .visit = visit, .is_sure = true};
    if (!pointer->is_unnamed || pointer->is_fixed || pointer->role != ROLE_POINTER ||
        pointer->target != constant->value)
        return;
    thumb_follow_constant(&follower, constant);
    if (is_indexed)
        owners_aim(squeeze, owners, pointer);
}

/* The places whose references may make up a constant: its literal, or the moves around it. */
static range_t places_of(const squeeze_t *squeeze, const constant_t *constant)
{
    enum { MOST_MOVES_BYTES = 64 };
    const thumb_instruction_t in = thumb_decode(squeeze->program, constant->user);
    const bool is_loaded = in.kind == THUMB_LITERAL || in.kind == THUMB_LOAD_PC;
    const uint32_t place = program_absolute(squeeze->program, is_loaded ? in.target : in.address);
    const uint32_t before_bytes = is_loaded ? 0 : MIN(place, MOST_MOVES_BYTES);
    return (range_t){place - before_bytes, 2 * before_bytes + 1};
}

void thumb_settle_indexed_pointers(squeeze_t *squeeze)
{
    const survey_t *survey = squeeze->survey;
    owners_t owners = owners_find(squeeze);
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        if (!squeeze_has(squeeze, constant->value, MARK_DATA) ||
            starts_something(squeeze, constant->value))
            continue;
        const range_t places = places_of(squeeze, constant);
        for (size_t k = squeeze_references_from(squeeze, places.address);
             k < squeeze_references_from(squeeze, places.address + places.size_bytes); k++)
            check_pointer(squeeze, &owners, constant, &squeeze->references.items[k]);
    }
    owners_free(&owners);
}

void thumb_drop_numbers(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    size_t count = 0;
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t constant = survey->constants.items[i];
        const range_t places = places_of(squeeze, &constant);
        bool is_kept = squeeze_offset(squeeze, constant.value & ~1U) > squeeze->program->text_bytes;
        for (size_t k = squeeze_references_from(squeeze, places.address);
             !is_kept && k < squeeze_references_from(squeeze, places.address + places.size_bytes);
             k++)
            is_kept = squeeze->references.items[k].role == ROLE_POINTER &&
                      squeeze->references.items[k].value == constant.value;
        if (is_kept)
            survey->constants.items[count++] = constant;
    }
    survey->constants.count = count;
}
