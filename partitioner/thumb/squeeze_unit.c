/* No sequence here puts an address of the buffer in a register or on the stack. The pc of an
 * interrupted task is then the only one that an eviction can leave stale. */
#include "partitioner/thumb/squeeze_unit.h"

#include <string.h>

#include "formats/base/le.h"

enum { BRANCH = 0xe000, CONDITIONAL = 0xd000, IF_ZERO = 0xb100, LOAD_LITERAL = 0x4800 };

void thumb_unit_begin(thumb_unit_t *unit)
{
    draft_t *draft = unit->draft;
    draft->code.count = draft->offsets.count = draft->fixups.count = 0;
    unit->ways.count = unit->aims.count = unit->constants.count = unit->loads.count = 0;
    unit->branch_count = 0;
    memset(unit->tails, 0xff, sizeof unit->tails);
    bytes_append(&draft->code, NULL, IMAGE_WIDE_RECORD_BYTES);
}

void thumb_unit_free(thumb_unit_t *unit)
{
    free(unit->ways.items);
    free(unit->aims.items);
    free(unit->constants.items);
    free(unit->loads.items);
    free(unit->is_long.items);
}

void thumb_unit_put16(thumb_unit_t *unit, uint32_t code)
{
    bytes_append_le(&unit->draft->code, code, 2);
}

void thumb_unit_put32(thumb_unit_t *unit, uint32_t first, uint32_t second)
{
    bytes_append_le(&unit->draft->code, second << 16 | first, 4);
}

squeeze_fixup_t thumb_unit_word(uint32_t target_kind, uint32_t target, uint32_t addend)
{
    return (squeeze_fixup_t){.kind = THUMB_FIX_WORD,
                             .target_kind = target_kind,
                             .target = target,
                             .addend = addend,
                             .anchor = SQUEEZE_NO_ANCHOR};
}

void thumb_unit_use_constant(thumb_unit_t *unit, uint32_t kind, squeeze_fixup_t fixup,
                             uint32_t size_bytes)
{
    const constant_word_t *constants = unit->constants.items;
    uint32_t index = 0;
    while (index < unit->constants.count &&
           (constants[index].size_bytes != size_bytes ||
            memcmp(&constants[index].fixup, &fixup, sizeof fixup) != 0))
        index++;
    if (index == unit->constants.count)
        PUSH(unit->constants, (constant_word_t){fixup, size_bytes, 0});
    PUSH(unit->loads, (load_t){thumb_unit_here(unit), kind, index});
}

void thumb_unit_put_load(thumb_unit_t *unit, uint32_t reg, squeeze_fixup_t fixup)
{
    thumb_unit_use_constant(unit, reg < 8 ? THUMB_FIX_LITERAL : THUMB_FIX_WIDE_LITERAL, fixup, 4);
    if (reg < 8)
        thumb_unit_put16(unit, LOAD_LITERAL | reg << 8);
    else
        thumb_unit_put32(unit, 0xf8df, reg << 12);
}

uint32_t thumb_unit_way(thumb_unit_t *unit, uint32_t address, uint32_t member)
{
    for (uint32_t i = 0; i < unit->ways.count; i++)
        if (unit->ways.items[i].address == address && unit->ways.items[i].member == member)
            return i;
    return (uint32_t)PUSH(unit->ways, (way_t){address, member, UNPLACED, false});
}

static void put_branch_to(thumb_unit_t *unit, uint32_t at)
{
    thumb_unit_put16(unit, BRANCH | ((at - thumb_unit_here(unit) - 4) >> 1 & 0x7ff));
}

void thumb_unit_put_tail(thumb_unit_t *unit, uint32_t tail)
{
    if (unit->tails[tail] != UNPLACED) {
        put_branch_to(unit, unit->tails[tail]);
        return;
    }
    unit->tails[tail] = thumb_unit_here(unit);
    if (tail == TAIL_PLAIN) {
        thumb_unit_put32(unit, 0x9004, 0xbd0f); /* str r0, [sp, #16]; pop {r0-r3, pc} */
    } else if (unit->is_wide) {
        thumb_unit_put_load(unit, THUMB_PC, thumb_unit_word(TARGET_GATE, tail, 1));
    } else {
        if (tail == THUMB_WAY_JUMP)
            thumb_unit_put16(unit, 0xb40f); /* push {r0-r3} */
        thumb_unit_put_load(
            unit, 1,
            thumb_unit_word(TARGET_GATE, tail == THUMB_WAY_JUMP ? THUMB_WAY_PUSHED : tail, 1));
        thumb_unit_put16(unit, 0x4708); /* bx r1 */
    }
}

static void aim(thumb_unit_t *unit, uint32_t kind, uint32_t way, uint32_t number)
{
    PUSH(unit->aims, (aim_t){thumb_unit_here(unit), kind, way, number, thumb_unit_here(unit) + 4});
}

static void put_exit(thumb_unit_t *unit, way_t *way)
{
    const squeeze_fixup_t destination = selection_destination(unit->squeeze, way->address);
    way->at = thumb_unit_here(unit);
    if (destination.target_kind != TARGET_NAME && unit->is_wide) {
        thumb_unit_put_load(unit, THUMB_PC, destination);
        return;
    }
    thumb_unit_put16(unit, PUSH_FOR_GATE);
    thumb_unit_put_load(unit, 0, destination);
    thumb_unit_put_tail(unit,
                        destination.target_kind == TARGET_NAME ? THUMB_WAY_NAMED : TAIL_PLAIN);
}

void thumb_unit_put_jump(thumb_unit_t *unit, uint32_t way)
{
    if (unit->ways.items[way].member == NO_MEMBER && unit->ways.items[way].at == UNPLACED) {
        put_exit(unit, &unit->ways.items[way]);
        return;
    }
    aim(unit, THUMB_FIX_BRANCH, way, 0);
    thumb_unit_put16(unit, BRANCH);
}

static uint32_t short_branch(uint32_t condition, uint32_t reg)
{
    return condition >= THUMB_IF_ZERO ? IF_ZERO | (condition & 1) << 11 | reg
                                      : CONDITIONAL | condition << 8;
}

/* One that falls short becomes its opposite, over a plain branch. */
void thumb_unit_put_branch(thumb_unit_t *unit, uint32_t condition, uint32_t reg, uint32_t way)
{
    const uint32_t number = unit->branch_count++;
    if (number == unit->is_long.count)
        PUSH(unit->is_long, false);
    unit->ways.items[way].is_wanted |= unit->ways.items[way].member == NO_MEMBER;
    if (unit->is_long.items[number]) {
        thumb_unit_put16(unit, short_branch(condition ^ 1, reg));
        aim(unit, THUMB_FIX_BRANCH, way, number);
        thumb_unit_put16(unit, BRANCH);
        return;
    }
    aim(unit, condition >= THUMB_IF_ZERO ? THUMB_FIX_IF_ZERO : THUMB_FIX_CONDITIONAL, way, number);
    thumb_unit_put16(unit, short_branch(condition, reg));
}

/* A table leads only forwards, so a member before it is reached by a branch at the unit's end. */
void thumb_unit_put_case(thumb_unit_t *unit, uint32_t origin, uint32_t way)
{
    way_t *own = &unit->ways.items[way];
    const bool is_behind =
        own->member == NO_MEMBER ? own->at < origin : own->member < unit->draft->offsets.count;
    if (is_behind) {
        const uint32_t address = own->address | 1;
        way = thumb_unit_way(unit, address, way);
    }
    unit->ways.items[way].is_wanted |= is_behind || unit->ways.items[way].member == NO_MEMBER;
    PUSH(unit->aims, (aim_t){thumb_unit_here(unit), THUMB_FIX_CASE_BYTE, way, 0, origin});
    PUSH(unit->draft->code, 0);
}

/* A way with an odd address leads to the way that its `member` says. */
static void put_wanted(thumb_unit_t *unit)
{
    for (size_t i = 0; i < unit->ways.count; i++) {
        way_t *way = &unit->ways.items[i];
        if (!way->is_wanted || way->at != UNPLACED)
            continue;
        way->at = thumb_unit_here(unit);
        if (way->address & 1)
            thumb_unit_put_jump(unit, way->member);
        else
            put_exit(unit, way);
    }
}

static void put_constants(thumb_unit_t *unit)
{
    draft_t *draft = unit->draft;
    bytes_align(&draft->code, 4);
    for (size_t i = 0; i < unit->constants.count; i++) {
        constant_word_t *constant = &unit->constants.items[i];
        squeeze_fixup_t fixup = constant->fixup;
        const bool is_known =
            fixup.target_kind == TARGET_FIXED && fixup.anchor == SQUEEZE_NO_ANCHOR;
        fixup.offset = constant->at = thumb_unit_here(unit);
        bytes_append_le(&draft->code, (uint64_t)fixup.owner << 32 | (fixup.target + fixup.addend),
                        constant->size_bytes);
        if (!is_known)
            PUSH(draft->fixups, fixup);
    }
    for (size_t i = 0; i < unit->loads.count; i++) {
        const load_t *load = &unit->loads.items[i];
        thumb_fixup_apply(load->kind, draft->code.items + load->at,
                          (unit->constants.items[load->constant].at - ((load->at + 4) & ~3U)) &
                              0x3ff);
    }
    if (draft->code.count < SQUEEZE_MIN_UNIT_BYTES)
        bytes_append(&draft->code, NULL, SQUEEZE_MIN_UNIT_BYTES - draft->code.count);
}

bool thumb_unit_finish(thumb_unit_t *unit)
{
    draft_t *draft = unit->draft;
    put_wanted(unit);
    put_constants(unit);
    bool is_right = true;
    for (size_t i = 0; i < unit->aims.count; i++) {
        const aim_t *branch = &unit->aims.items[i];
        const way_t *way = &unit->ways.items[branch->way];
        const uint32_t distance =
            (way->at != UNPLACED ? way->at : draft->offsets.items[way->member]) - branch->origin;
        const bool is_conditional =
            branch->kind == THUMB_FIX_IF_ZERO || branch->kind == THUMB_FIX_CONDITIONAL;
        thumb_fixup_apply(branch->kind, draft->code.items + branch->at, distance);
        if (is_conditional && !thumb_fixup_fits(branch->kind, distance)) {
            unit->is_long.items[branch->number] = true;
            is_right = false;
        }
    }
    return is_right;
}
