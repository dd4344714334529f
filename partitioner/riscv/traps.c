/* Where traps enter. No table says so: the firmware writes mtvec as it runs. So an entry is any
 * address that is seen to be written there, and any that is pointed at and leads to an mret without
 * making up a value for mepc. If it starts with jumps it is a table, and each leads to a handler.
 *
 * A hook must run before its handler, with no register to spare. It may push one if the handler
 * itself starts by pushing. Otherwise it needs one that the firmware does not use, or whose value
 * is known. */
#include "common/fail.h"
#include "common/warn.h"
#include "partitioner/riscv/passes.h"

enum { MOST_STEPS = 4096, MOST_FIRST_STEPS = 16, MOST_SLOTS = 1024 };
enum { SLOT_BYTES = 4, VECTORED = 1, MODE_MASK = 3 };
enum { CLIC_TABLE = 0x307, WCH_CONTROL = 0x804, WCH_STACKS = 1 };

typedef struct {
    squeeze_t *squeeze;
    u32s_t entries;         /* with the mode in their low bits, where it is known */
    u32s_t recent;          /* the instructions of the routine that is being searched */
    u32s_t unknowns;        /* writes of mtvec whose value is not known */
    uint32_t used, changed; /* registers, apart from saving and restoring them */
    uint32_t outside;       /* a write of mtvec that leads out of the file, or 0 */
    bool has_mret;
} finder_t;

static bool is_code(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t routine = squeeze_routine_at(squeeze, address);
    return squeeze_has(squeeze, address, MARK_START) ||
           (routine != NO_ROUTINE && routine >= squeeze->program->functions.count);
}

static void note_write(finder_t *finder, size_t index, const riscv_instruction_t *in)
{
    const squeeze_t *squeeze = finder->squeeze;
    uint32_t value = 0;
    if (!riscv_trace_operand(squeeze, &finder->recent, index, &value)) {
        PUSH(finder->unknowns, in->address);
        return;
    }
    if ((value & MODE_MASK) > VECTORED && riscv_function3(in) % 4 != 3)
        fail("%s: the write of mtvec at 0x%x chooses mode %u, which is a vendor's or the CLIC's; "
             "only the direct and the vectored mode can be packed",
             squeeze->program->binary->path, in->address, value & MODE_MASK);
    const uint32_t start = value & ~(uint32_t)MODE_MASK;
    if (riscv_function3(in) != 1)
        return;
    if (is_code(squeeze, start))
        PUSH(finder->entries, value);
    else if (start != 0 && squeeze_section_at(squeeze, start))
        fail("%s: the write of mtvec at 0x%x leads to 0x%x, which is not known to be code; give "
             "that handler a symbol, with .type and .size",
             squeeze->program->binary->path, in->address, start);
    else if (start != 0)
        finder->outside = in->address;
}

static void note_registers(finder_t *finder, const riscv_instruction_t *in)
{
    const reference_t *reference =
        in->writes & 1U << RISCV_GP ? riscv_reference_at(finder->squeeze, in->address) : NULL;
    const symbol_t *gp =
        reference ? binary_symbol_named(finder->squeeze->program->binary, "__global_pointer$")
                  : NULL;
    const bool restores = (in->code & 0x707f) == RISCV_LW && !reference;
    finder->used |= (in->code & 0x707f) == RISCV_SW ? 1U << in->rs1 : in->reads;
    finder->used |= restores ? 0 : in->writes;
    finder->changed |= restores || (gp && reference->target == gp->address) ? 0 : in->writes;
}

/* The way back into paged code is a second mret, which such hardware would take for a handler's. */
static void refuse_vendors_traps(const finder_t *finder, size_t index,
                                 const riscv_instruction_t *in)
{
    const char *path = finder->squeeze->program->binary->path;
    uint32_t value = 0;
    const bool is_known = riscv_trace_operand(finder->squeeze, &finder->recent, index, &value);
    if (in->immediate == CLIC_TABLE && (!is_known || value != 0))
        fail("%s: the write of mtvt at 0x%x gives a CLIC its table; only the direct and the "
             "vectored mode of mtvec can be packed",
             path, in->address);
    if (in->immediate == WCH_CONTROL && is_known && (value & WCH_STACKS))
        fail("%s: the write of CSR 0x804 at 0x%x has a WCH core stack registers for its handlers, "
             "which cannot be packed; leave bit 0 clear, and let the handlers save them",
             path, in->address);
    if (in->immediate == WCH_CONTROL && !is_known)
        warn_that("%s: the write of CSR 0x804 at 0x%x may have a WCH core stack registers for its "
                  "handlers, which breaks paged code; write a constant with bit 0 clear",
                  path, in->address);
}

static void search_routine(finder_t *finder, uint32_t routine)
{
    riscv_list_instructions(finder->squeeze, routine, &finder->recent);
    for (size_t i = 0; i < finder->recent.count; i++) {
        const riscv_instruction_t in = riscv_decode_at(finder->squeeze, finder->recent.items[i]);
        if (riscv_writes_csr(&in, RISCV_MTVEC))
            note_write(finder, i, &in);
        else if (riscv_writes_csr(&in, in.immediate) && riscv_function3(&in) % 4 != 3)
            refuse_vendors_traps(finder, i, &in);
        note_registers(finder, &in);
        finder->has_mret |= in.kind == RISCV_MRET;
    }
}

/* Whether some path goes back to the code that was running, or first takes its place from mepc and
 * then leaves by an mret. Calls are stepped over. */
static bool resumes(const squeeze_t *squeeze, uint32_t start)
{
    enum { HAS_READ_MEPC = 1 };
    u32s_t pending = {0};
    u32s_t seen = {0};
    bool is_found = false;
    PUSH(pending, start);
    for (uint32_t steps = 0; pending.count > 0 && !is_found && steps < MOST_STEPS; steps++) {
        const uint32_t state = pending.items[--pending.count];
        const uint32_t at = state & ~(uint32_t)HAS_READ_MEPC;
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        const uint32_t has_read =
            (state & HAS_READ_MEPC) |
            (in.kind == RISCV_CSR && in.immediate == RISCV_MEPC && in.rd != 0);
        is_found = in.kind == RISCV_MRET;
        if (!is_code(squeeze, at) || (riscv_writes_csr(&in, RISCV_MEPC) && !has_read))
            continue;
        if (in.kind == RISCV_JUMP || in.kind == RISCV_BRANCH) {
            bool is_new = true;
            for (size_t i = 0; i < seen.count; i++)
                is_new &= seen.items[i] != state;
            if (!is_new)
                continue;
            PUSH(seen, state);
            PUSH(pending, in.target | has_read);
        }
        const bool runs_on = in.kind < RISCV_EBREAK || in.kind == RISCV_BRANCH;
        if (runs_on ||
            (riscv_calls(&in) && !squeeze_has(squeeze, at + in.size_bytes, MARK_FUNCTION)))
            PUSH(pending, (at + in.size_bytes) | has_read);
    }
    free(pending.items);
    free(seen.items);
    return is_found;
}

typedef enum { STACK_TRUSTED, STACK_AVOIDED, STACK_LOST } stack_use_t;

/* One that overwrites a register that it has not saved can never go back. */
static stack_use_t first_use_of_stack(const squeeze_t *squeeze, uint32_t at)
{
    for (uint32_t steps = 0; steps < MOST_FIRST_STEPS; steps++) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        const bool lowers = in.code == riscv_code(RISCV_ADDI, RISCV_SP, RISCV_SP, in.immediate);
        if ((lowers || (riscv_is_store(&in) && in.rs1 == RISCV_SP)) && (int32_t)in.immediate < 0)
            return STACK_TRUSTED;
        if (in.writes & ~in.reads & 1U << RISCV_SP)
            return STACK_LOST;
        if (in.kind != RISCV_JUMP && (in.kind != RISCV_PLAIN || in.reads))
            return STACK_AVOIDED;
        at = in.kind == RISCV_JUMP ? in.target : at + in.size_bytes;
    }
    return STACK_AVOIDED;
}

static void add_vector(const finder_t *finder, uint32_t handler, bool may_hook)
{
    squeeze_t *squeeze = finder->squeeze;
    const stack_use_t use = first_use_of_stack(squeeze, handler);
    const bool is_reset = handler == squeeze->program->binary->header.e_entry;
    may_hook &= finder->has_mret && use != STACK_LOST && !is_reset;
    PUSH(squeeze->vectors,
         (vector_t){.address = VECTOR_NO_WORD,
                    .value = handler |
                             (may_hook && use == STACK_AVOIDED ? RISCV_HANDLER_AVOIDS_STACK : 0U),
                    .kind = may_hook ? VECTOR_INTERRUPT : VECTOR_PLAIN});
    /* The routine may be far more than this handler, so what it calls proves nothing. */
    const uint32_t routine = squeeze_routine_at(squeeze, handler);
    if (may_hook && routine == squeeze->reset)
        squeeze->vectors.items[squeeze->vectors.count - 1].kind = VECTOR_TRAP;
}

static bool is_jump_slot(const squeeze_t *squeeze, const riscv_instruction_t *in)
{
    const riscv_instruction_t rest = riscv_decode_at(squeeze, in->address + 2);
    return in->kind == RISCV_JUMP && in->address % SLOT_BYTES == 0 &&
           (in->size_bytes == 4 ||
            (in->size_bytes == 2 && rest.size_bytes == 2 &&
             (rest.code == RISCV_ADDI || rest.kind == RISCV_ILLEGAL) &&
             !squeeze_has(squeeze, rest.address, MARK_LEADER | MARK_FUNCTION)));
}

static bool is_empty_slot(const riscv_instruction_t *in)
{
    return in->kind == RISCV_MRET || in->kind == RISCV_ILLEGAL || in->code == RISCV_ADDI;
}

/* Nothing leads to a table's slots, and a jump that stays in its section may have no relocation. */
void riscv_list_slots(const squeeze_t *squeeze, u32s_t *seeds)
{
    const program_t *program = squeeze->program;
    for (uint32_t i = 0; i < program->functions.count; i++) {
        for (uint32_t at = program->functions.items[i].address;
             at < program_function_end(program, i); at += SLOT_BYTES) {
            const riscv_instruction_t in = riscv_decode_at(squeeze, program_absolute(program, at));
            if (is_jump_slot(squeeze, &in) && squeeze_section_at(squeeze, in.target))
                PUSH(*seeds, at);
            else if (!is_empty_slot(&in))
                break;
        }
    }
}

/* It ends at other code, or at a place that is reached in some other way. */
static uint32_t table_end(const squeeze_t *squeeze, uint32_t start)
{
    uint32_t end = start;
    for (uint32_t at = start; at - start < SLOT_BYTES * MOST_SLOTS; at += SLOT_BYTES) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        const bool is_jump = is_jump_slot(squeeze, &in) && riscv_reference_at(squeeze, at);
        const bool is_reached = squeeze_has(squeeze, at, MARK_FUNCTION) ||
                                (squeeze_has(squeeze, at, MARK_LEADER) && in.target != at);
        if ((!is_jump && !is_empty_slot(&in)) || (at > start && is_reached) ||
            squeeze_routine_at(squeeze, at) != squeeze_routine_at(squeeze, start))
            break;
        end = is_jump ? at + SLOT_BYTES : end;
    }
    return end;
}

bool riscv_spins(const squeeze_t *squeeze, uint32_t at)
{
    for (uint32_t steps = 0, start = at; steps < MOST_FIRST_STEPS; steps++) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        if (in.kind != RISCV_JUMP && in.kind != RISCV_PLAIN && in.kind != RISCV_CSR)
            return false;
        if (in.kind == RISCV_JUMP && in.target >= start && in.target <= at)
            return true;
        start = in.kind == RISCV_JUMP ? in.target : start;
        at = in.kind == RISCV_JUMP ? in.target : at + in.size_bytes;
    }
    return false;
}

static void add_table(const finder_t *finder, uint32_t start, uint32_t end)
{
    squeeze_t *squeeze = finder->squeeze;
    squeeze_hold(squeeze, start, end, "it is a table of traps");
    for (uint32_t at = start; at < end; at += SLOT_BYTES) {
        reference_t *jump = riscv_reference_at(squeeze, at);
        if (!jump)
            continue;
        add_vector(finder, jump->target, !riscv_spins(squeeze, jump->target));
        jump->kind = RISCV_FIX_VECTOR;
        jump->is_short = false;
        jump->is_vector = true;
    }
}

/* In a vectored table, code in place of a jump is a handler that no hook could come before. */
static void refuse_inline_handler(const finder_t *finder, uint32_t start, uint32_t end)
{
    const squeeze_t *squeeze = finder->squeeze;
    const riscv_instruction_t in = riscv_decode_at(squeeze, end);
    if (finder->has_mret && is_code(squeeze, end) && !is_empty_slot(&in) &&
        !riscv_spins(squeeze, end) &&
        (end == start || (!squeeze_has(squeeze, end, MARK_LEADER | MARK_FUNCTION) &&
                          squeeze_routine_at(squeeze, end) == squeeze_routine_at(squeeze, start) &&
                          resumes(squeeze, end))))
        fail("%s: its table of traps at 0x%x has a handler's own code in the slot at 0x%x; put a "
             "jump to the handler there",
             squeeze->program->binary->path, start, end);
}

static void note_access(void *context, const riscv_instruction_t *in, uint32_t holders)
{
    *(bool *)context |=
        (holders >> in->rs1 & 1) && (riscv_is_store(in) || riscv_opcode(in) == RISCV_OP_LOAD);
}

/* A handler that comes first in its section shares its address with the label by which start-up
 * code copies that section. */
static bool is_for_copying(const squeeze_t *squeeze, const reference_t *reference)
{
    bool is_accessed = false;
    if (!reference->is_script_label)
        return false;
    if (!squeeze_has(squeeze, reference->address, MARK_START)) {
        const routine_t *handler =
            &squeeze->routines.items[squeeze_routine_at(squeeze, reference->target)];
        return squeeze_lists(&squeeze->script_words, reference->address) ||
               (handler->address == reference->target && handler->code_end > handler->address);
    }
    const riscv_instruction_t in = riscv_decode_at(squeeze, reference->address);
    riscv_follow(squeeze, in.address + in.size_bytes, in.writes,
                 &(riscv_search_t){note_access, &is_accessed, true});
    return is_accessed;
}

static void add_entry(const finder_t *finder, uint32_t entry)
{
    squeeze_t *squeeze = finder->squeeze;
    const uint32_t start = entry & ~(uint32_t)MODE_MASK;
    const uint32_t end = table_end(squeeze, start);
    const loaded_t *section = squeeze_section_at(squeeze, start);
    const uint32_t natural = start ? start & -start : section->alignment;
    if (section->is_text)
        PUSH(squeeze->demands,
             (demand_t){start, MAX(MIN(natural, section->alignment), SLOT_BYTES)});
    squeeze_hold(squeeze, start, start + 1, "traps enter there");
    if (entry & VECTORED)
        refuse_inline_handler(finder, start, end);
    if (end > start) {
        add_table(finder, start, end);
        return;
    }
    add_vector(finder, start, !(entry & VECTORED) && !riscv_spins(squeeze, start));
    for (size_t i = 0; i < squeeze->references.count; i++) {
        reference_t *reference = &squeeze->references.items[i];
        reference->is_vector |= reference->role == ROLE_POINTER && reference->target == start &&
                                !is_for_copying(squeeze, reference);
    }
}

static bool is_entry(const squeeze_t *squeeze, uint32_t start)
{
    const uint32_t end = table_end(squeeze, start);
    for (uint32_t at = start; at < end; at += SLOT_BYTES)
        if (resumes(squeeze, at))
            return true;
    return end == start && resumes(squeeze, start);
}

/* A case of a switch inside a handler leads to its mret too, and so does the place at which it is
 * to go on. Neither starts a function. */
static void find_pointed_entries(finder_t *finder)
{
    const squeeze_t *squeeze = finder->squeeze;
    u32s_t targets = {0};
    for (size_t i = 0; i < squeeze->references.count; i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t routine = reference->role == ROLE_POINTER
                                     ? squeeze_routine_at(squeeze, reference->target)
                                     : NO_ROUTINE;
        if (routine != NO_ROUTINE && reference->target % SLOT_BYTES == 0 &&
            !reference->is_script_label &&
            squeeze->routines.items[routine].address == reference->target &&
            reference->target != squeeze->program->binary->header.e_entry)
            PUSH(targets, reference->target);
    }
    squeeze_sort_addresses(&targets);
    for (size_t i = 0; i < targets.count; i++)
        if ((i == 0 || targets.items[i] != targets.items[i - 1]) &&
            is_entry(squeeze, targets.items[i]))
            PUSH(finder->entries, targets.items[i]);
    free(targets.items);
}

static void choose_spare(const finder_t *finder)
{
    survey_t *survey = finder->squeeze->survey;
    const bool is_constant =
        !(finder->changed & 1U << RISCV_GP) &&
        binary_symbol_named(finder->squeeze->program->binary, "__global_pointer$");
    if (!(finder->used & 1U << RISCV_TP))
        survey->features |= RISCV_TP << RISCV_SPARE_SHIFT;
    else if (!(finder->used & 1U << RISCV_GP))
        survey->features |= RISCV_GP << RISCV_SPARE_SHIFT;
    else if (is_constant)
        survey->features |= RISCV_GP << RISCV_SPARE_SHIFT | RISCV_SPARE_IS_CONSTANT;
}

void riscv_list_vectors(squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    const uint32_t reset = (uint32_t)binary->header.e_entry;
    finder_t finder = {.squeeze = squeeze};
    if (!squeeze_has(squeeze, reset, MARK_START))
        fail("%s: its entry point, 0x%x, is not code in flash; name the code that runs first with "
             "ENTRY in the link script",
             binary->path, reset);
    squeeze->reset = squeeze_routine_at(squeeze, reset);
    PUSH(squeeze->vectors, (vector_t){VECTOR_NO_WORD, reset, VECTOR_RESET, 0});
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        search_routine(&finder, i);
    if (finder.outside)
        warn_that("%s: the write of mtvec at 0x%x leads to code that is not in the file, and so "
                  "has no hook; if that switches tasks or calls paged code, link it with the rest",
                  binary->path, finder.outside);
    if (finder.has_mret && (finder.unknowns.count > 0 || finder.entries.count == 0))
        find_pointed_entries(&finder);
    if (finder.has_mret && finder.entries.count == 0)
        warn_that("%s: returns from traps, but no handler is seen to be written to mtvec, so none "
                  "is hooked; if one switches tasks or needs paged code, write its address to "
                  "mtvec at start-up",
                  binary->path);
    squeeze_sort_addresses(&finder.entries);
    for (size_t i = 0; i < finder.entries.count; i++)
        if (i + 1 == finder.entries.count ||
            (finder.entries.items[i] ^ finder.entries.items[i + 1]) > MODE_MASK)
            add_entry(&finder, finder.entries.items[i]);
    choose_spare(&finder);
    free(finder.entries.items);
    free(finder.recent.items);
    free(finder.unknowns.items);
}

/* A chip starts at a fixed address, so there is no pointer to lead through the runtime. The place
 * is the first instruction of four bytes that can run anywhere, or a jal. */
void riscv_find_reset_place(squeeze_t *squeeze)
{
    survey_t *survey = squeeze->survey;
    uint32_t at = survey->vectors = (uint32_t)squeeze->program->binary->header.e_entry;
    for (uint32_t steps = 0; steps < MOST_FIRST_STEPS && squeeze_has(squeeze, at, MARK_START);
         steps++) {
        const riscv_instruction_t in = riscv_decode_at(squeeze, at);
        const reference_t *reference = riscv_reference_at(squeeze, at);
        const uint32_t block = squeeze_block_at(squeeze, at);
        const bool is_anywhere = in.kind == RISCV_PLAIN || in.kind == RISCV_CSR;
        if (block != NO_BLOCK)
            squeeze->must_stay[block] = true;
        if (in.size_bytes == 4 && !(reference && reference->is_vector && !is_anywhere) &&
            (is_anywhere || in.kind == RISCV_JUMP || in.kind == RISCV_CALL)) {
            survey->vectors = at;
            survey->vector_count = 1;
            return;
        }
        if (in.kind > RISCV_CSR && in.kind != RISCV_JUMP)
            return;
        if (in.kind != RISCV_JUMP && (in.writes >> riscv_scratch(survey->features) & 1))
            return;
        at = in.kind == RISCV_JUMP ? in.target : at + in.size_bytes;
    }
}
