/* Addresses that only the instructions around them explain. A linker's veneer has no relocation.
 * Position-independent code loads a distance and adds pc to it, and there a relocation, if it has
 * one, does not say which pc. */
#include <string.h>

#include "formats/image/thumb_moves.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/squeeze_passes.h"

enum { MOST_VENEER_BYTES = 24, MOST_STEPS_TO_USE = 12 };

static bool is_veneer(const char *name)
{
    const char *suffix = strrchr(name, '_');
    return (suffix && strcmp(suffix, "_veneer") == 0) ||
           (strncmp(name, "__Thumb", 7) == 0 && strstr(name, "Thunk_"));
}

typedef struct {
    uint32_t word, low, high; /* the places that hold its target, or 0 */
    uint32_t value, pc;       /* `pc` is the instruction that adds that, or 0 */
} veneer_t;

static veneer_t read_veneer(const squeeze_t *squeeze, const loaded_t *section, uint32_t start)
{
    veneer_t veneer = {0};
    for (uint32_t at = start;
         at - start < MOST_VENEER_BYTES && at - section->address < section->size_bytes;) {
        const thumb_instruction_t in = thumb_decode_in(section, at);
        const uint8_t *code = section->bytes + (at - section->address);
        if (in.kind == THUMB_LITERAL || (in.kind == THUMB_LOAD_PC && in.base == THUMB_PC)) {
            veneer.word = in.target;
            veneer.value = (uint32_t)program_read(squeeze->program, in.target, 4);
        } else if (in.size_bytes == 4 && (in.first & 0xfb70) == 0xf240 && !(in.second & 0x8000)) {
            *(in.first & 0x80 ? &veneer.high : &veneer.low) = at;
            veneer.value |= thumb_move_get(code) << (in.first & 0x80 ? 16 : 0);
        } else if (in.kind == THUMB_READ_PC || in.kind == THUMB_ADD_TO_PC) {
            veneer.pc = at;
        }
        at += in.size_bytes;
        if (in.kind >= THUMB_JUMP && in.kind != THUMB_READ_PC)
            break;
    }
    return veneer;
}

static void follow_veneer(squeeze_t *squeeze, routine_t *routine)
{
    const loaded_t *section = squeeze_section_at(squeeze, routine->address);
    const veneer_t veneer = read_veneer(squeeze, section, routine->address);
    const uint32_t places[] = {veneer.word, veneer.low, veneer.high};
    const uint32_t kinds[] = {THUMB_FIX_WORD, THUMB_FIX_LOW_HALF, THUMB_FIX_HIGH_HALF};
    const uint32_t target = veneer.value + (veneer.pc ? veneer.pc + 4 : 0);
    const uint32_t callee = squeeze_routine_at(squeeze, target & ~1U);
    routine->held = "it is a veneer";
    if (!veneer.word && !(veneer.low && veneer.high))
        return;
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        reference_t reference =
            thumb_reference(squeeze, section, places[i], kinds[i], ROLE_POINTER);
        reference.value = veneer.value;
        reference.anchor = veneer.pc ? veneer.pc : SQUEEZE_NO_ANCHOR;
        reference.is_call = true;
        if (places[i] && places[i] - section->address <= section->size_bytes - 4)
            squeeze_add_pointer(squeeze, reference, NULL, target);
    }
    routine->traits &= ~(uint32_t)(callee == NO_ROUTINE ? 0 : TRAIT_JUMPS_INDIRECTLY);
    if (callee != NO_ROUTINE) {
        PUSH(routine->callees, callee);
        PUSH(routine->tails, callee);
    }
}

void thumb_follow_veneers(squeeze_t *squeeze)
{
    for (size_t i = 0; i < squeeze->routines.count; i++)
        if (is_veneer(squeeze->routines.items[i].name))
            follow_veneer(squeeze, &squeeze->routines.items[i]);
}

/* The nearest instruction before `use` that writes its register, if that is a literal load. */
static uint32_t literal_for(const squeeze_t *squeeze, const routine_t *routine,
                            const thumb_instruction_t *use)
{
    const loaded_t *section = squeeze_section_at(squeeze, use->address);
    for (uint32_t at = use->address; at > MAX(routine->address, section->address);) {
        at -= 2;
        if (!squeeze_has(squeeze, at, MARK_START))
            continue;
        const thumb_instruction_t in = thumb_decode_in(section, at);
        if (thumb_overwrites(&in, use->reg))
            return in.kind == THUMB_LITERAL && in.width == 4 &&
                           squeeze_has(squeeze, in.target, MARK_LITERAL)
                       ? in.target
                       : 0;
    }
    return 0;
}

typedef VECTOR(reference_t) added_t;

/* Returns whether the literal is sure to be that one. */
static bool pair(squeeze_t *squeeze, uint32_t literal, uint32_t use, added_t *added)
{
    const uint32_t value = (uint32_t)program_read(squeeze->program, literal, 4);
    const uint32_t index = squeeze_reference_at(squeeze, literal);
    const uint32_t address = value + use + 4;
    if (index == NO_REFERENCE) {
        reference_t reference = thumb_reference(squeeze, squeeze_section_at(squeeze, literal),
                                                literal, THUMB_FIX_WORD, ROLE_POINTER);
        reference.value = value;
        reference.anchor = use;
        reference.target =
            squeeze_has(squeeze, address & ~1U, MARK_START) ? address & ~1U : address;
        if (squeeze_has(squeeze, address, MARK_CODE | MARK_DATA))
            PUSH(*added, reference);
        return squeeze_has(squeeze, address, MARK_CODE | MARK_DATA);
    }
    reference_t *reference = &squeeze->references.items[index];
    if (reference->anchor != literal)
        return false;
    const bool is_in_text = reference->is_unnamed && !reference->is_fixed &&
                            squeeze_has(squeeze, reference->target, MARK_CODE | MARK_DATA) &&
                            squeeze_has(squeeze, address, MARK_CODE | MARK_DATA);
    const loaded_t *home = squeeze_section_at(squeeze, address);
    const bool is_in_data =
        reference->is_unnamed && home && !home->is_text &&
        (reference->is_fixed || home == squeeze_section_at(squeeze, reference->target) ||
         home == squeeze_section_at(squeeze, reference->target - 1));
    reference->anchor = use;
    if (is_in_text || is_in_data)
        reference->target =
            squeeze_has(squeeze, address & ~1U, MARK_START) ? address & ~1U : address;
    return true;
}

/* Code that takes the Thumb bit off a pointer to a function is about to read that function. */
static bool strips_thumb_bit(const squeeze_t *squeeze, const thumb_instruction_t *load)
{
    const loaded_t *section = squeeze_section_at(squeeze, load->address);
    const uint32_t reg = load->size_bytes == 2 ? load->reg : (uint32_t)load->second >> 12;
    uint32_t at = load->address + load->size_bytes;
    for (int step = 0; step < MOST_STEPS_TO_USE && squeeze_has(squeeze, at, MARK_START) &&
                       at - section->address < section->size_bytes;
         step++) {
        const thumb_instruction_t in = thumb_decode_in(section, at);
        thumb_sum_t sum;
        if ((in.first == (0xf020 | reg) && (in.second & 0xf0ff) == 1) ||
            (reg < 8 && (in.first & 0xffc7) == (0x4380 | reg)) ||
            (thumb_sum(&in, &sum) && sum.source == reg && sum.addend == UINT32_MAX))
            return true;
        if (in.kind >= THUMB_JUMP || thumb_overwrites(&in, reg))
            break;
        at += in.size_bytes;
    }
    return false;
}

static void check_literal(squeeze_t *squeeze, routine_t *routine, const thumb_instruction_t *in)
{
    const uint32_t first = squeeze_reference_at(squeeze, in->target);
    const reference_t *reference = first == NO_REFERENCE ? NULL : &squeeze->references.items[first];
    if ((in->width != 4 &&
         (reference ||
          (in->width == 8 && squeeze_reference_at(squeeze, in->target + 4) != NO_REFERENCE))) ||
        (reference && reference->anchor == in->target) ||
        !squeeze_has(squeeze, in->target, MARK_DATA))
        routine->held =
            routine->held ? routine->held : "it loads an address in a way that cannot be followed";
    if (reference && !reference->is_fixed &&
        squeeze_has(squeeze, reference->target, MARK_FUNCTION) &&
        reference->anchor == SQUEEZE_NO_ANCHOR &&
        ((!reference->is_unnamed && !reference->is_script_label && !(reference->value & 1)) ||
         strips_thumb_bit(squeeze, in)))
        squeeze_hold(squeeze, reference->target, reference->target + 1,
                     "its instructions are read as data");
}

static void pair_in(squeeze_t *squeeze, routine_t *routine, added_t *added)
{
    const size_t before = added->count;
    for (int checks = 0; checks < 2; checks++) {
        for (uint32_t at = routine->address; at < routine->end; at += 2) {
            if (!squeeze_has(squeeze, at, MARK_START))
                continue;
            const thumb_instruction_t in = thumb_decode_in(squeeze_section_at(squeeze, at), at);
            if (checks && in.kind == THUMB_LITERAL)
                check_literal(squeeze, routine, &in);
            if (checks || in.kind != THUMB_READ_PC)
                continue;
            const uint32_t literal =
                (in.first & 0xff00) == 0x4400 ? literal_for(squeeze, routine, &in) : 0;
            if (!literal || !pair(squeeze, literal, at, added))
                routine->held = routine->held ? routine->held : "it reads pc";
        }
    }
    for (size_t i = before; routine->held && i < added->count; i++)
        squeeze_hold(squeeze, MIN(added->items[i].target, routine->address),
                     MAX(added->items[i].target, routine->address) + 1, routine->held);
}

void thumb_pair_distances(squeeze_t *squeeze)
{
    added_t added = {0};
    for (size_t i = 0; i < squeeze->program->functions.count; i++)
        if (!is_veneer(squeeze->routines.items[i].name))
            pair_in(squeeze, &squeeze->routines.items[i], &added);
    for (size_t i = 0; i < added.count; i++)
        PUSH(squeeze->references, added.items[i]);
    squeeze_sort_references(squeeze);
    free(added.items);
}
