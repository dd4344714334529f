/* Where a script puts constants among the code, `table[i - 300]` may land in other constants, and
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

void thumb_settle_indexed_pointers(squeeze_t *squeeze)
{
    const survey_t *survey = squeeze->survey;
    owners_t owners = owners_find(squeeze);
    for (size_t i = 0; i < survey->constants.count; i++) {
        const constant_t *constant = &survey->constants.items[i];
        if (!squeeze_has(squeeze, constant->value, MARK_DATA) ||
            starts_something(squeeze, constant->value))
            continue;
        const thumb_instruction_t in = thumb_decode(squeeze->program, constant->user);
        const uint32_t place =
            program_absolute(squeeze->program, in.kind == THUMB_LITERAL ? in.target : in.address);
        /* A move has a reference for each of its halves, and the lower is a little before. */
        const uint32_t reach_bytes = in.kind == THUMB_LITERAL ? 0 : MIN(place, 64U);
        for (size_t k = squeeze_references_from(squeeze, place - reach_bytes);
             k < squeeze->references.count && squeeze->references.items[k].address <= place; k++)
            check_pointer(squeeze, &owners, constant, &squeeze->references.items[k]);
    }
    owners_free(&owners);
}
