/* How code outside the text, which is left alone, reaches it: by a branch, or through an address
 * that it builds and then only branches to, as a linker's veneers and long calls do. Each of those
 * is led to a thunk. Any other call through a pointer gets a warning.
 *
 * Instructions are taken in the order of their addresses, with what each register is known to hold.
 */
#include <string.h>

#include "common/warn.h"
#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"
#include "partitioner/thumb/effects.h"
#include "partitioner/thumb/passes.h"

enum { CALL_CHANGES = 0x500f, STACK_WORD = 16, HOLDERS };

#define NO_PLACE UINT32_MAX

/* `place` holds the constant that the value comes from. */
typedef struct {
    uint32_t value, place;
    uint32_t kind;
    bool is_known;
    bool is_popped; /* so a jump to it is a return */
} holder_t;

typedef struct {
    survey_t *survey;
    holder_t holders[HOLDERS]; /* the registers, and the word that was last put on the stack */
    thumb_built_t built;
    uint32_t first_steps[8];
    u32s_t escaped; /* places whose values are also used as pointers */
} scan_t;

static bool is_code(const survey_t *survey, uint32_t pointer)
{
    return survey_has(survey, (pointer & ~1U) - (uint32_t)survey->program->base, MARK_START);
}

static void add_way_in(survey_t *survey, uint32_t place, uint32_t kind, uint32_t pointer)
{
    for (size_t i = 0; i < survey->ways_in.count; i++)
        if (survey->ways_in.items[i].place == place)
            return;
    PUSH(survey->ways_in,
         (way_in_t){place, kind, (pointer & ~1U) - (uint32_t)survey->program->base});
}

static void warn_of_call(const survey_t *survey, uint32_t absolute)
{
    warn_that("%s: '%s' is outside .text and calls through a pointer, which crashes if that leads "
              "into .text; call by name, or plan with --flash, which keeps pointers good",
              survey->program->binary->path,
              survey_name_at(survey, absolute - (uint32_t)survey->program->base));
}

static void branch_by(scan_t *scan, const thumb_instruction_t *in, holder_t holder)
{
    const bool needs_bit = in->kind != THUMB_ADD_TO_PC && (in->first & 0xff00) != 0x4600;
    if (!holder.is_known || (needs_bit && holder.value % 2 == 0) ||
        (is_code(scan->survey, holder.value) && holder.place == NO_PLACE))
        warn_of_call(scan->survey, in->address);
    else if (is_code(scan->survey, holder.value))
        add_way_in(scan->survey, holder.place, holder.kind, holder.value);
}

static holder_t literal_of(const scan_t *scan, const thumb_instruction_t *in)
{
    return (holder_t){(uint32_t)program_read(scan->survey->program, in->target, 4), in->target,
                      THUMB_VENEER_WORD, true, false};
}

/* `before` is the first halfword of the instruction before. */
static void follow_branch(scan_t *scan, const thumb_instruction_t *in, uint32_t before)
{
    const holder_t *holders = scan->holders;
    const bool is_switch = in->kind == THUMB_JUMP_REGISTER && (in->first & 0xff00) == 0x4600;
    if (in->kind == THUMB_JUMP || in->kind == THUMB_BRANCH || in->kind == THUMB_CALL) {
        if (is_code(scan->survey, in->target) && in->size_bytes == 4 && in->kind != THUMB_BRANCH)
            add_way_in(scan->survey, in->address, THUMB_VENEER_BRANCH, in->target);
        else if (is_code(scan->survey, in->target))
            warn_of_call(scan->survey, in->address);
    } else if (in->kind == THUMB_CALL_REGISTER ||
               (in->kind == THUMB_JUMP_REGISTER &&
                (holders[in->reg].is_known ||
                 (in->reg != THUMB_LR && !holders[in->reg].is_popped && !is_switch)))) {
        branch_by(scan, in, holders[in->reg]);
    } else if (in->kind == THUMB_LOAD_PC && in->base == THUMB_PC) {
        branch_by(scan, in, literal_of(scan, in));
    } else if (in->kind == THUMB_LOAD_PC && in->base != THUMB_SP && (in->first & 0x80)) {
        warn_of_call(scan->survey, in->address);
    } else if (in->kind == THUMB_POP_PC && holders[STACK_WORD].is_known &&
               (before & 0xf800) == 0x9000) {
        branch_by(scan, in, holders[STACK_WORD]);
    } else if (in->kind == THUMB_ADD_TO_PC && holders[in->reg].is_known) {
        holder_t sum = holders[in->reg];
        sum.value += in->address + 4;
        branch_by(scan, in, sum);
    }
}

/* Returns the register that gets `*result`, or THUMB_PC. */
static uint32_t follow_move(scan_t *scan, const thumb_instruction_t *in, holder_t *result)
{
    holder_t *holders = scan->holders;
    const uint32_t high = thumb_high_destination(in->first);
    const uint32_t source = in->first >> 3 & 15;
    const uint32_t wide = in->second >> 8 & 15;
    uint32_t values[16] = {0};
    values[wide] = holders[wide].value;
    holders[THUMB_PC] = (holder_t){in->address + 4, NO_PLACE, 0, true, false};
    if (in->kind == THUMB_LITERAL && in->width == 4 && (in->first & 0xfe00) != 0xec00) {
        *result = literal_of(scan, in);
        return in->size_bytes == 2 ? in->reg : (uint32_t)in->second >> 12;
    }
    if ((in->first & 0xfb70) == 0xf240 && thumb_move_immediate(in, values, &result->value)) {
        const bool is_top = in->first & 0x80;
        const holder_t low = holders[wide];
        if (!is_top)
            *result = (holder_t){result->value, in->address, THUMB_VENEER_MOVES, true, false};
        else if (low.kind == THUMB_VENEER_MOVES)
            *result = (holder_t){result->value, low.place,
                                 low.kind | (in->address - low.place) << THUMB_VENEER_KIND_BITS,
                                 low.is_known, false};
        return wide;
    }
    if ((in->first & 0xff00) == 0x4600 || (in->first & 0xffc0) == 0) {
        *result = holders[in->first & 0x4000 ? source : source & 7];
        return in->first & 0x4000 ? high : in->first & 7U;
    }
    if ((in->first & 0xff00) == 0x4400 && holders[high].is_known && holders[source].is_known) {
        *result = holders[holders[high].place == NO_PLACE ? source : high];
        result->value = holders[high].value + holders[source].value;
        return high;
    }
    return THUMB_PC;
}

/* movs, and three times lsls and adds, with nothing in between. */
static uint32_t follow_bytes(scan_t *scan, const thumb_instruction_t *in, holder_t *result)
{
    enum { ADDRESS_STEPS = 7 };
    const uint32_t reg = thumb_build(in, &scan->built);
    if (reg == THUMB_PC)
        return reg;
    if (scan->built.steps[reg] == 1)
        scan->first_steps[reg] = in->address;
    const bool is_whole = scan->built.steps[reg] == ADDRESS_STEPS &&
                          in->address - scan->first_steps[reg] == 2 * (ADDRESS_STEPS - 1);
    *result = (holder_t){scan->built.values[reg], is_whole ? scan->first_steps[reg] : NO_PLACE,
                         THUMB_VENEER_BYTES, true, false};
    return reg;
}

static void follow_instruction(scan_t *scan, const thumb_instruction_t *in, uint32_t before)
{
    holder_t *holders = scan->holders;
    holder_t result = {0};
    holder_t built = {0};
    const uint32_t built_reg = follow_bytes(scan, in, &built);
    const bool branches = in->kind >= THUMB_JUMP && in->kind != THUMB_READ_PC;
    const uint32_t reg = branches ? THUMB_PC : follow_move(scan, in, &result);
    const bool breaks = branches && in->kind != THUMB_BRANCH;
    thumb_access_t access;
    if (branches)
        follow_branch(scan, in, before);
    if (thumb_word_access(in, &access) && access.stores && holders[access.reg].is_known)
        PUSH(scan->escaped, holders[access.reg].place);
    if ((in->first & 0xf800) == 0x9000)
        holders[STACK_WORD] = holders[in->first >> 8 & 7];
    for (uint32_t i = 0; i < THUMB_PC; i++)
        if (thumb_overwrites(in, i) || (breaks && (CALL_CHANGES >> i & 1))) {
            holders[i].is_known = false;
            holders[i].is_popped = (in->first & 0xff00) == 0xbc00;
        }
    if (reg != THUMB_PC)
        holders[reg] = result;
    else if (built_reg != THUMB_PC)
        holders[built_reg] = built;
}

static bool holds_way_in(const scan_t *scan)
{
    for (uint32_t i = 0; i < THUMB_SP; i++)
        if (scan->holders[i].is_known && scan->holders[i].value % 2 != 0 &&
            is_code(scan->survey, scan->holders[i].value))
            return true;
    return false;
}

/* Paths that load different callees may share one call, so each is followed a little way on. */
static void scan_taken(scan_t *scan, const section_t *section, const thumb_instruction_t *branch)
{
    enum { MOST_STEPS = 32 };
    scan_t taken = *scan;
    uint32_t before = branch->first;
    uint32_t at = branch->target;
    for (int step = 0; step < MOST_STEPS && at - section->address < section->size_bytes - 1 &&
                       holds_way_in(&taken);
         step++) {
        const uint32_t offset = at - (uint32_t)section->address;
        const thumb_instruction_t in =
            thumb_decode_bytes(section->bytes + offset, section->size_bytes - offset, at);
        if (in.kind != THUMB_JUMP)
            follow_instruction(&taken, &in, before);
        if (in.kind == THUMB_TRAP || in.kind == THUMB_CALL ||
            (in.kind > THUMB_CALL && in.kind != THUMB_READ_PC))
            break;
        before = in.first;
        at = in.kind == THUMB_JUMP ? in.target : at + in.size_bytes;
    }
    scan->escaped = taken.escaped;
}

static void scan_code(scan_t *scan, const section_t *section, uint32_t start, uint32_t end)
{
    uint32_t before = 0;
    for (uint32_t at = start; at + 2 <= end;) {
        const thumb_instruction_t in =
            thumb_decode_bytes(section->bytes + (at - section->address), end - at, at);
        const symbol_t *function =
            survey_function_at(scan->survey, at - (uint32_t)scan->survey->program->base);
        if (function && function->address == at)
            memset(scan->holders, 0, sizeof scan->holders);
        if (in.kind == THUMB_JUMP || in.kind == THUMB_BRANCH)
            scan_taken(scan, section, &in);
        follow_instruction(scan, &in, before);
        before = in.first;
        at += in.size_bytes;
    }
}

static int by_address(const void *a, const void *b)
{
    return COMPARE(((const extent_t *)a)->address, ((const extent_t *)b)->address);
}

/* A pointer that the text is handed must be the original, and one that is called must not be. */
static void check_escapes(const scan_t *scan)
{
    const survey_t *survey = scan->survey;
    for (size_t i = 0; i < survey->ways_in.count; i++)
        for (size_t k = 0; k < scan->escaped.count; k++)
            if (scan->escaped.items[k] == survey->ways_in.items[i].place)
                warn_of_call(survey, scan->escaped.items[k]);
}

void thumb_find_ways_in(survey_t *survey)
{
    const binary_t *binary = survey->program->binary;
    extents_t runs = {0};
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        const section_t *section =
            symbol->name[0] == '$' ? binary_section_at(binary, symbol->address) : NULL;
        if (section && !section->executable && section->index == symbol->section)
            PUSH(runs, (extent_t){(uint32_t)symbol->address, symbol});
    }
    SORT(runs, by_address);
    scan_t scan = {.survey = survey};
    for (size_t i = 0; i < runs.count; i++) {
        const section_t *section = binary_section_at(binary, runs.items[i].address);
        const uint64_t next = i + 1 < runs.count ? runs.items[i + 1].address : UINT32_MAX;
        if (runs.items[i].symbol->name[1] == 't')
            scan_code(&scan, section, runs.items[i].address,
                      (uint32_t)MIN(next, section->address + section->size_bytes));
    }
    check_escapes(&scan);
    free(scan.escaped.items);
    free(runs.items);
}
