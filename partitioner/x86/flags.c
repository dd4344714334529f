/* Finds the returns, indirect branches and doors after which nothing reads the flags. A search that
 * may change them takes half the instructions.
 *
 * Compilers pass no flags into or out of a function, but assembly may, so liveness is worked out
 * over the whole program. A function *hands back* flags if some caller may read them after the
 * call. Only what lies behind a linkage table is trusted to keep to the ABI. */
#include "formats/base/le.h"
#include "formats/image/x86_gates.h"
#include "partitioner/x86/passes.h"

/* Each round carries a need through all forward edges and one backward edge. */
enum { MOST_ROUNDS = 64 };

typedef struct {
    uint16_t tests, sets; /* of the whole block: before it sets them, and ever */
    uint16_t traits;      /* of all of its body */
    bool is_switch;       /* it jumps to a sum, whose flags have replaced any that mean something */
    uint16_t needs;       /* at its start */
    uint32_t function;
    uint32_t target, next; /* blocks, or NO_BLOCK */
} use_t;

typedef struct {
    bool hands_back, changes_flags, is_jumped_to;
    uint16_t entries_need; /* the places inside it that are reached by address */
} routine_t;

typedef struct {
    survey_t *survey;
    const block_t *blocks;
    use_t *uses;
    routine_t *routines;
    uint16_t pointers_need, labels_need; /* functions, and all places, whose address is taken */
    bool pointers_hand_back, has_changed;
} flow_t;

static void widen(flow_t *flow, uint16_t *needs, uint16_t more)
{
    flow->has_changed |= (more & ~*needs) != 0;
    *needs |= more;
}

static void set_if(flow_t *flow, bool *fact, bool holds)
{
    flow->has_changed |= holds && !*fact;
    *fact |= holds;
}

static bool is_linkage(const survey_t *survey, uint32_t address)
{
    return address < survey->size_bytes &&
           (survey->marks[address] & (MARK_KEPT | MARK_TEXT)) == MARK_KEPT;
}

/* A system call stays in place, and passes the flags on. */
static uint32_t block_from(survey_t *survey, uint32_t address)
{
    if (address >= survey->size_bytes)
        return NO_BLOCK;
    if ((survey->marks[address] & (MARK_KEPT | MARK_START)) == (MARK_KEPT | MARK_START)) {
        const x86_instruction_t instruction = survey_instruction(survey, address);
        address += instruction.traits & X86_SYSTEM_CALL ? instruction.size_bytes : 0;
    }
    const bool is_kept = survey->marks[address] & MARK_KEPT;
    return is_kept ? NO_BLOCK : program_block_at(survey->program, address);
}

static use_t read_block(survey_t *survey, const block_t *block)
{
    const uint32_t end = block->address + block->size_bytes;
    use_t use = {.function = program_function_at(survey->program, block->address),
                 .target = block_has_target(block) ? block_from(survey, block->target) : NO_BLOCK,
                 .next = block_from(survey, end)};
    uint16_t summed = 0;
    for (uint32_t at = block->address; at < end;) {
        const x86_instruction_t instruction = survey_instruction(survey, at);
        use.tests |= instruction.tests & ~use.sets;
        use.sets |= instruction.sets;
        use.traits |= instruction.end == END_FALL ? instruction.traits : 0;
        use.is_switch = instruction.end == END_JUMP_INDIRECT && (instruction.holder & summed);
        summed = instruction.traits & X86_ADDS_REGISTERS ? instruction.changes : 0;
        at += instruction.size_bytes;
    }
    return use;
}

/* Resident code may do anything with what it calls or jumps to. */
static void note_resident_callers(flow_t *flow)
{
    const program_t *program = flow->survey->program;
    for (uint32_t at = 0; at + X86_BRANCH_BYTES <= program->text_bytes; at++) {
        const uint8_t *code = program->text + at;
        if (!(flow->survey->marks[at] & MARK_KEPT) ||
            (*code != X86_OP_CALL && *code != X86_OP_JUMP))
            continue;
        const uint32_t target = at + X86_BRANCH_BYTES + le_get32(code + 1);
        if (target < program->text_bytes)
            flow->routines[program_function_at(program, target)].hands_back = true;
    }
}

/* What control needs as it goes on to `block`, at `address`, without a call. */
static uint16_t go_on(flow_t *flow, const use_t *from, uint32_t block, uint32_t address)
{
    if (block == NO_BLOCK)
        return is_linkage(flow->survey, address) ? 0 : X86_ARITHMETIC_FLAGS;
    const use_t *to = &flow->uses[block];
    if (to->function != from->function) {
        flow->routines[to->function].is_jumped_to = true;
        set_if(flow, &flow->routines[to->function].hands_back,
               flow->routines[from->function].hands_back);
    }
    return to->needs;
}

/* The callee may leave the flags alone, so what is needed after a call is needed before it. A call
 * that ends its function does not come back. */
static uint16_t call(flow_t *flow, const block_t *block, const use_t *use)
{
    const uint16_t after_marks = flow->survey->marks[block->address + block->size_bytes];
    const bool resumes_in_place =
        (after_marks & (MARK_KEPT | MARK_ENTRY)) == (MARK_KEPT | MARK_ENTRY);
    uint16_t after = resumes_in_place ? X86_ARITHMETIC_FLAGS : 0;
    if (use->next != NO_BLOCK)
        after = flow->uses[use->next].needs;
    if (block->end == END_CALL_INDIRECT) {
        set_if(flow, &flow->pointers_hand_back, after);
        return after | flow->pointers_need;
    }
    if (use->target == NO_BLOCK)
        return is_linkage(flow->survey, block->target) ? 0 : X86_ARITHMETIC_FLAGS;
    set_if(flow, &flow->routines[flow->uses[use->target].function].hands_back, after);
    return after | flow->uses[use->target].needs;
}

static uint16_t needs_after(flow_t *flow, const block_t *block, const use_t *use)
{
    const routine_t *routine = &flow->routines[use->function];
    const uint16_t handed_back = routine->hands_back ? X86_ARITHMETIC_FLAGS : 0;
    if (block_calls(block))
        return call(flow, block, use);
    if (block->end == END_RETURN)
        return use->traits & X86_REACHES_TOP ? handed_back | routine->entries_need : handed_back;
    if (block->end == END_JUMP_INDIRECT) {
        if (use->is_switch)
            return 0;
        set_if(flow, &flow->pointers_hand_back, routine->hands_back);
        return handed_back | routine->entries_need | flow->pointers_need;
    }
    return (block_has_target(block) ? go_on(flow, use, use->target, block->target) : 0) |
           (block_falls(block) ? go_on(flow, use, use->next, block->address + block->size_bytes)
                               : 0);
}

static void update(flow_t *flow, const block_t *block, use_t *use)
{
    routine_t *routine = &flow->routines[use->function];
    const uint16_t marks = flow->survey->marks[block->address];
    widen(flow, &use->needs, use->tests | (needs_after(flow, block, use) & ~use->sets));
    if (marks & (MARK_ENTRY | MARK_DOOR))
        widen(flow, &routine->entries_need, use->needs);
    if (marks & MARK_TAKEN)
        widen(flow, &flow->labels_need, use->needs);
    if ((marks & MARK_TAKEN) && (marks & MARK_FUNCTION)) {
        widen(flow, &flow->pointers_need, use->needs);
        set_if(flow, &routine->hands_back, flow->pointers_hand_back);
    }
}

/* A signal's handler may inject a call of a function anywhere, if that restores the flags or never
 * changes them. */
static bool spares_flags(flow_t *flow, const block_t *block, const use_t *use)
{
    const routine_t *routine = &flow->routines[use->function];
    const uint32_t start = flow->survey->program->functions.items[use->function].address;
    const bool may_be_injected =
        !routine->changes_flags &&
        (routine->is_jumped_to || (flow->survey->marks[start] & MARK_TAKEN));
    if (needs_after(flow, block, use))
        return false;
    if (block->end == END_RETURN)
        return !may_be_injected && !((use->traits & X86_REACHES_TOP) && flow->labels_need);
    if (block->end == END_JUMP_INDIRECT)
        return use->is_switch || (!may_be_injected && !flow->labels_need);
    return block->end == END_CALL_INDIRECT;
}

static void mark(flow_t *flow)
{
    program_t *program = flow->survey->program;
    for (size_t i = 0; i < program->blocks.count; i++)
        if (spares_flags(flow, &flow->blocks[i], &flow->uses[i]))
            program->blocks.items[i].flags |= BLOCK_SPARES_FLAGS;
    for (size_t i = 0; i < program->doors.count; i++) {
        image_door_t *door = &program->doors.items[i];
        const use_t *use = &flow->uses[program_block_at(program, door->address)];
        if (door->kind == X86_DOOR_CALL && !use->needs &&
            flow->routines[use->function].changes_flags)
            door->kind = X86_DOOR_QUICK;
    }
}

void x86_find_spare_flags(survey_t *survey)
{
    const program_t *program = survey->program;
    flow_t flow = {.survey = survey,
                   .blocks = program->blocks.items,
                   .uses = NEW(use_t, program->blocks.count),
                   .routines = NEW(routine_t, program->functions.count),
                   .has_changed = true};
    for (size_t i = 0; i < program->blocks.count; i++) {
        const use_t use = flow.uses[i] = read_block(survey, &flow.blocks[i]);
        flow.routines[use.function].changes_flags |= use.sets || block_calls(&flow.blocks[i]);
        flow.routines[use.function].hands_back |= (use.traits & X86_LOADS_FLAGS) != 0;
    }
    note_resident_callers(&flow);
    for (int round = 0; round < MOST_ROUNDS && flow.has_changed; round++) {
        flow.has_changed = false;
        for (size_t i = program->blocks.count; i-- > 0;)
            update(&flow, &flow.blocks[i], &flow.uses[i]);
    }
    if (!flow.has_changed)
        mark(&flow);
    free(flow.uses);
    free(flow.routines);
}
