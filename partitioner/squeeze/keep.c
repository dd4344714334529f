/* A call through a pointer cannot be followed, so where a chain has one, it also brings the
 * functions whose addresses it holds: directly, or in tables that lead to tables. Where a miss
 * cannot be served, so do the pointers that are stored in its variables: in the store's driver, and
 * in handlers if that driver can only block. The search is breadth first, so that the chain that
 * --why prints is a shortest one. */
#include "partitioner/squeeze/keep.h"

#include "common/fail.h"
#include "common/warn.h"
#include "formats/image/image_firmware.h"
#include "partitioner/elf/functions.h"
#include "partitioner/squeeze/bindings.h"
#include "partitioner/squeeze/variables.h"

enum { MOST_ANCHORED_BYTES = 4096, MOST_NAMELESS_BYTES = 256 };

const char KEEP_FOR_HANDLER[] = "a handler needs it";
const char KEEP_FOR_START_UP[] = "start-up, before RAM is set up";

static const char FOR_DRIVER[] = "the store's driver needs it";

typedef struct {
    squeeze_t *squeeze;
    const char *reason;
    uint32_t routine; /* whose edges are being followed */
    bool follows_pointers;
    bool is_unserved_handler; /* the only driver may block */
    uint8_t *seen;
    bool *is_reference_seen;
    bool has_found_pointer;
    u32s_t queue, data;
    u32s_t stored; /* the values of variables, in the order in which they were reached */
    u32s_t labels; /* of the script, that this routine and its tables hold */
    bindings_t bindings;
    bool *leads_to_call; /* for each routine: it or a callee calls through a pointer */
} closure_t;

static void reach(closure_t *closure, uint32_t index)
{
    routine_t *routine = &closure->squeeze->routines.items[index];
    if (closure->seen[index] || routine->wish == WISH_CUT)
        return;
    closure->seen[index] = true;
    if (!routine->reason) {
        routine->reason = closure->reason;
        routine->parent = closure->routine;
    }
    PUSH(closure->queue, index);
}

/* Whether it has only objects of one size, or only pointers that belong to no object. */
static bool is_list(const squeeze_t *squeeze, uint32_t start, uint32_t end)
{
    const range_t *objects = squeeze->objects.items;
    const size_t first = start ? COUNT_UP_TO(squeeze->objects, address, start - 1) : 0;
    const size_t last = COUNT_UP_TO(squeeze->objects, address, end - 1);
    uint32_t at = start;
    for (size_t i = first;
         i < last && objects[i].address <= at && objects[i].size_bytes == objects[first].size_bytes;
         i++)
        at = objects[i].address + objects[i].size_bytes;
    while (first == last && at < end && squeeze_reference_at(squeeze, at) != NO_REFERENCE)
        at += sizeof at;
    return at == end;
}

/* A compiler reaches the local objects of a file from the address of the first. */
static range_t extent_of(const squeeze_t *squeeze, const reference_t *pointer)
{
    const uint32_t target = pointer->target;
    if (pointer->leads_to_entry)
        return (range_t){target, sizeof target};
    const size_t objects = COUNT_UP_TO(squeeze->objects, address, target);
    const size_t starts = squeeze_count_up_to(&squeeze->data_starts, target);
    const range_t before = objects ? squeeze->objects.items[objects - 1] : (range_t){0};
    range_t extent = target - before.address < before.size_bytes
                         ? before
                         : (range_t){target, MOST_NAMELESS_BYTES};
    if (extent.size_bytes == MOST_NAMELESS_BYTES && objects < squeeze->objects.count)
        extent.size_bytes =
            MIN(extent.size_bytes, squeeze->objects.items[objects].address - extent.address);
    if (!pointer->is_unnamed && extent.address == target &&
        (!objects || before.address != target) && squeeze_lists(&squeeze->data_starts, target) &&
        starts < squeeze->data_starts.count)
        extent.size_bytes = MIN(extent.size_bytes, squeeze->data_starts.items[starts] - target);
    if (pointer->is_unnamed && squeeze_lists(&squeeze->data_starts, target) &&
        starts < squeeze->data_starts.count &&
        squeeze_has(squeeze, pointer->address, MARK_LITERAL | MARK_CODE))
        extent.size_bytes =
            MAX(extent.size_bytes,
                MIN(squeeze->data_starts.items[starts] - extent.address, MOST_ANCHORED_BYTES));
    const loaded_t *section = squeeze_section_at(squeeze, extent.address);
    extent.size_bytes =
        section ? MIN(extent.size_bytes, section->address + section->size_bytes - extent.address)
                : 0;
    return extent;
}

static void reach_pointer(void *context, uint32_t user, const reference_t *pointer)
{
    (void)user;
    closure_t *closure = context;
    const size_t index = (size_t)(pointer - closure->squeeze->references.items);
    if (pointer->role == ROLE_POINTER && pointer->is_script_label)
        PUSH(closure->labels, pointer->target);
    if (pointer->role == ROLE_POINTER && !closure->is_reference_seen[index])
        PUSH(closure->data, (uint32_t)index);
    closure->is_reference_seen[index] = true;
}

static void reach_value(closure_t *closure, uint32_t value)
{
    for (size_t i = 0; i < closure->stored.count; i++)
        if (closure->stored.items[i] == value)
            return;
    PUSH(closure->stored, value);
}

static void reach_stored(closure_t *closure, range_t variable)
{
    const survey_t *survey = closure->squeeze->survey;
    for (size_t i = COUNT_UP_TO(survey->pointers.assignments, address, variable.address - 1);
         i < survey->pointers.assignments.count &&
         survey->pointers.assignments.items[i].address - variable.address < variable.size_bytes;
         i++)
        reach_value(closure, survey->pointers.assignments.items[i].value);
}

static void reach_table(closure_t *closure, range_t extent)
{
    const squeeze_t *squeeze = closure->squeeze;
    if (squeeze->survey->vectors - extent.address < extent.size_bytes)
        return;
    for (size_t i = squeeze_references_from(squeeze, extent.address);
         i < squeeze->references.count &&
         squeeze->references.items[i].address - extent.address < extent.size_bytes;
         i++)
        if (!squeeze_has(squeeze, squeeze->references.items[i].address, MARK_CODE | MARK_LITERAL) &&
            !squeeze->references.items[i].is_landing_pad)
            reach_pointer(closure, 0, &squeeze->references.items[i]);
}

/* A scheduler's variables lead to every task, so a handler's count only where it makes the call. */
static bool follows_variables(const closure_t *closure)
{
    return closure->reason == FOR_DRIVER ||
           (closure->is_unserved_handler &&
            (closure->squeeze->routines.items[closure->routine].traits &
             (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY)));
}

static void follow_pointer(closure_t *closure, const reference_t *pointer)
{
    const squeeze_t *squeeze = closure->squeeze;
    const uint32_t start = pointer->target & ~squeeze->survey->isa->code_bit;
    const uint32_t routine = squeeze_routine_at(squeeze, start);
    if (routine != NO_ROUTINE &&
        (squeeze_has(squeeze, start, MARK_START) || routine >= squeeze->program->functions.count)) {
        if (pointer->is_script_label && !(pointer->value & 1))
            return;
        closure->has_found_pointer = true;
        reach(closure, routine);
        return;
    }
    const range_t extent = extent_of(squeeze, pointer);
    if (pointer->is_script_label)
        return;
    const symbol_t *variable = survey_object_at(squeeze->survey, pointer->target);
    const loaded_t *home = squeeze_section_at(squeeze, pointer->target);
    if (closure->leads_to_call && closure->leads_to_call[closure->routine] && variable &&
        (!home || home->is_writable || !home->bytes))
        PUSH(closure->bindings.variables, pointer->target);
    if (closure->leads_to_call && variable)
        PUSH(closure->bindings.objects, pointer->target);
    if (follows_variables(closure) && variable)
        reach_stored(closure,
                     (range_t){(uint32_t)variable->address, (uint32_t)variable->size_bytes});
    reach_table(closure, extent);
}

/* The linker may have gathered a list between two labels, and code that walks it has them both.
 * Any other two are only the bounds of something. Constructors and the like run once RAM is set up.
 */
static void reach_lists(closure_t *closure)
{
    u32s_t labels = closure->labels;
    closure->labels = (u32s_t){0};
    squeeze_sort_addresses(&labels);
    for (size_t i = 0; i + 1 < labels.count && closure->reason != KEEP_FOR_START_UP; i++) {
        const range_t list = {labels.items[i], labels.items[i + 1] - labels.items[i]};
        if (list.size_bytes > 0 && is_list(closure->squeeze, list.address, labels.items[i + 1]))
            reach_table(closure, list);
    }
    free(labels.items);
}

static void reach_seen_callees(closure_t *closure, const routine_t *routine)
{
    for (size_t i = 0; i < routine->seen_callees.count; i++) {
        const uint32_t callee = routine->seen_callees.items[i];
        if (closure->reason != KEEP_FOR_HANDLER ||
            (closure->squeeze->routines.items[callee].seen >> SEEN_IN_HANDLER & 1))
            reach(closure, callee);
    }
}

/* A function may work out the address of a variable from that of another. */
static void reach_variables(closure_t *closure)
{
    const survey_t *survey = closure->squeeze->survey;
    variables_trace(closure->squeeze);
    for (size_t i = COUNT_UP_TO(survey->pointers.uses, function, closure->routine);
         i-- > 0 && survey->pointers.uses.items[i].function == closure->routine;)
        reach_value(closure, survey->pointers.uses.items[i].value);
}

static void follow_pointers_of(closure_t *closure, uint32_t routine)
{
    const squeeze_t *squeeze = closure->squeeze;
    size_t followed = closure->stored.count;
    closure->routine = routine;
    if (follows_variables(closure))
        reach_variables(closure);
    squeeze_visit_pointers(squeeze, &squeeze->routines.items[routine], reach_pointer, closure);
    reach_lists(closure);
    while (closure->data.count > 0 || followed < closure->stored.count) {
        const reference_t pointer =
            closure->data.count > 0
                ? squeeze->references.items[closure->data.items[--closure->data.count]]
                : (reference_t){.target = closure->stored.items[followed++]};
        follow_pointer(closure, &pointer);
        if (closure->data.count == 0)
            reach_lists(closure);
    }
}

/* Direct calls first. Pointers are followed only if one of those functions may call through one. */
static void close_over(closure_t *closure, uint32_t root)
{
    const squeeze_t *squeeze = closure->squeeze;
    reach(closure, root);
    for (size_t called = 0, searched = 0; called < closure->queue.count;) {
        for (; called < closure->queue.count; called++) {
            const routine_t *routine =
                &squeeze->routines.items[closure->routine = closure->queue.items[called]];
            closure->follows_pointers |=
                routine->traits & (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY);
            for (size_t i = 0; i < routine->callees.count; i++)
                reach(closure, routine->callees.items[i]);
            reach_seen_callees(closure, routine);
        }
        for (; closure->follows_pointers && searched < called; searched++)
            follow_pointers_of(closure, closure->queue.items[searched]);
    }
}

static bool can_only_block(const squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    return binary_symbol_named(binary, image_hook_names[HOOK_READ_BLOCKING]) &&
           !binary_symbol_named(binary, image_hook_names[HOOK_READ]);
}

static closure_t begin(squeeze_t *squeeze, uint32_t parent, const char *reason)
{
    return (closure_t){.squeeze = squeeze,
                       .reason = reason,
                       .routine = parent,
                       .is_unserved_handler = reason == KEEP_FOR_HANDLER && can_only_block(squeeze),
                       .seen = NEW(uint8_t, squeeze->routines.count),
                       .is_reference_seen = NEW(bool, squeeze->references.count)};
}

static void end(closure_t *closure)
{
    free(closure->seen);
    free(closure->is_reference_seen);
    free(closure->queue.items);
    free(closure->data.items);
    free(closure->stored.items);
    free(closure->labels.items);
    free(closure->bindings.variables.items);
    free(closure->bindings.objects.items);
    free(closure->leads_to_call);
}

bool keep_closure(squeeze_t *squeeze, uint32_t routine, uint32_t parent, const char *reason)
{
    if (routine == NO_ROUTINE)
        return false;
    closure_t closure = begin(squeeze, parent, reason);
    close_over(&closure, routine);
    end(&closure);
    return closure.has_found_pointer;
}

void keep_pointed_at(squeeze_t *squeeze, uint32_t routine, const char *reason)
{
    closure_t closure = begin(squeeze, routine, reason);
    reach_seen_callees(&closure, &squeeze->routines.items[routine]);
    follow_pointers_of(&closure, routine);
    if (closure.queue.count > 0)
        close_over(&closure, closure.queue.items[0]);
    end(&closure);
}

static void note_paged(squeeze_t *squeeze, const char *paged)
{
    const program_t *program = squeeze->program;
    matches_t matches =
        functions_matching(program->binary, "--paged", paged, program->base, program->text_bytes);
    for (size_t i = 0; i < matches.count; i++) {
        routine_t *routine =
            &squeeze->routines.items[program_function_at(program, matches.items[i].offset)];
        routine->wish =
            matches.items[i].is_exact || routine->wish == WISH_CUT ? WISH_CUT : WISH_PAGED;
        if (matches.items[i].is_exact && routine->held)
            warn_that("%s: '%s' stays in flash although --paged names it, as %s; leave it out",
                      program->binary->path, routine->name, routine->held);
    }
    free(matches.items);
}

static void refuse_cut(const squeeze_t *squeeze, uint32_t index, const char *why)
{
    if (index != NO_ROUTINE && squeeze->routines.items[index].wish == WISH_CUT)
        fail("%s: --paged names '%s', but %s; leave it out", squeeze->program->binary->path,
             squeeze->routines.items[index].name, why);
}

static void keep_residents(squeeze_t *squeeze, const char *resident)
{
    program_t *program = squeeze->program;
    matches_t matches = functions_matching(program->binary, "--resident", resident, program->base,
                                           program->text_bytes);
    for (size_t i = 0; i < matches.count; i++) {
        const uint32_t index = program_function_at(program, matches.items[i].offset);
        if (matches.items[i].is_exact)
            refuse_cut(squeeze, index, "so does --resident");
        if (!squeeze->routines.items[index].reason || matches.items[i].is_exact)
            keep_closure(squeeze, index, NO_ROUTINE, "--resident");
        if (squeeze->routines.items[index].reason)
            PUSH(program->kept, matches.items[i].offset);
    }
    free(matches.items);
}

static bool *find_ways_to_calls(const squeeze_t *squeeze)
{
    uint32_t *traits = squeeze_spread_traits(squeeze);
    bool *leads = NEW(bool, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->routines.count; i++)
        leads[i] = traits[i] & (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY);
    free(traits);
    return leads;
}

static void keep_bindings(squeeze_t *squeeze, uint32_t driver, const bindings_t *known)
{
    const u32s_t guessed = bindings_guess(squeeze, known);
    for (size_t i = 0; i < guessed.count; i++)
        keep_closure(squeeze, guessed.items[i], driver, "the store's driver may be given it");
    free(guessed.items);
}

/* A routine of the chain whose call through a pointer leads to nothing that is known, or
 * NO_ROUTINE. */
static uint32_t find_open_call(const closure_t *closure)
{
    for (size_t i = 0; i < closure->queue.count && !closure->has_found_pointer; i++) {
        const routine_t *routine = &closure->squeeze->routines.items[closure->queue.items[i]];
        if ((routine->traits & (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY)) &&
            routine->seen_callees.count == 0)
            return closure->queue.items[i];
    }
    return NO_ROUTINE;
}

/* This and the next two return what find_open_call does. */
static uint32_t keep_handler(squeeze_t *squeeze, uint32_t index)
{
    closure_t closure = begin(squeeze, NO_ROUTINE, KEEP_FOR_HANDLER);
    close_over(&closure, index);
    const uint32_t open = find_open_call(&closure);
    end(&closure);
    return open;
}

static uint32_t keep_hook(squeeze_t *squeeze, uint32_t index, const char *reason)
{
    closure_t closure = begin(squeeze, NO_ROUTINE, reason);
    refuse_cut(squeeze, index, "the runtime calls it during a miss");
    closure.leads_to_call = reason == FOR_DRIVER ? find_ways_to_calls(squeeze) : NULL;
    close_over(&closure, index);
    for (size_t i = 0; i < closure.queue.count; i++)
        if (squeeze->routines.items[closure.queue.items[i]].traits & TRAIT_USES_FLOATS)
            squeeze->facts |= SQUEEZE_DRIVER_USES_FLOATS;
    const uint32_t open = find_open_call(&closure);
    closure.bindings.has_target = open == NO_ROUTINE;
    if (closure.bindings.variables.count > 0)
        keep_bindings(squeeze, index, &closure.bindings);
    end(&closure);
    return open;
}

static uint32_t keep_hooks(squeeze_t *squeeze)
{
    uint32_t open = NO_ROUTINE;
    for (size_t i = 0; i < HOOK_COUNT; i++) {
        const symbol_t *symbol = binary_symbol_named(squeeze->program->binary, image_hook_names[i]);
        const uint32_t index =
            symbol ? squeeze_routine_at(squeeze, (uint32_t)symbol->address) : NO_ROUTINE;
        if (index == NO_ROUTINE)
            continue;
        const uint32_t found =
            keep_hook(squeeze, index, i == HOOK_ERROR ? "fragrt_error needs it" : FOR_DRIVER);
        open = i == HOOK_ERROR ? open : MIN(open, found);
    }
    return open;
}

bool keep_names_pointed_at(const squeeze_t *squeeze)
{
    const program_t *program = squeeze->program;
    for (size_t i = 0; i < program->kept.count; i++)
        if (squeeze->routines.items[program_function_at(program, program->kept.items[i])].traits &
            TRAIT_IS_POINTED_AT)
            return true;
    return false;
}

static void warn_of_open_call(const squeeze_t *squeeze, uint32_t open)
{
    const program_t *program = squeeze->program;
    warn_that("%s: '%s' must never miss, as the store's driver needs it, but it calls through a "
              "pointer that cannot be followed; name its targets with --resident",
              program->binary->path, squeeze->routines.items[open].name);
}

bool keep_only_blocks(const squeeze_t *squeeze)
{
    const binary_t *binary = squeeze->program->binary;
    return binary_symbol_named(binary, image_hook_names[HOOK_READ_BLOCKING]) &&
           !binary_symbol_named(binary, image_hook_names[HOOK_READ]);
}

/* A recorded run shows the targets of such calls, so this is only for a plan that has none. */
static void warn_of_open_handler(const squeeze_t *squeeze, uint32_t open)
{
    const program_t *program = squeeze->program;
    if (keep_only_blocks(squeeze) && program->sightings.count == 0)
        warn_that("%s: '%s' runs in a handler, where fragrt_read_blocking cannot serve a miss, and "
                  "calls through a pointer that cannot be followed; name its targets with "
                  "--resident, plan from a recorded run, or define fragrt_read too",
                  program->binary->path, squeeze->routines.items[open].name);
}

void keep_choose(squeeze_t *squeeze, const char *resident, const char *paged)
{
    const uint32_t code_bit = squeeze->survey->isa->code_bit;
    if (paged)
        note_paged(squeeze, paged);
    const uint32_t open = keep_hooks(squeeze);
    uint32_t open_handler = NO_ROUTINE;
    bool *is_done = NEW(bool, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->vectors.count; i++) {
        const vector_t *vector = &squeeze->vectors.items[i];
        const uint32_t index =
            vector->value ? squeeze_routine_at(squeeze, vector->value & ~code_bit) : NO_ROUTINE;
        if (vector->kind == VECTOR_RESET)
            refuse_cut(squeeze, index, "it is the reset handler");
        if (vector->kind == VECTOR_RESET || index == NO_ROUTINE || is_done[index])
            continue;
        is_done[index] = true;
        const uint32_t found = index == squeeze->reset ? NO_ROUTINE : keep_handler(squeeze, index);
        open_handler = MIN(open_handler, found);
    }
    free(is_done);
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        if (squeeze->routines.items[i].traits & TRAIT_IS_GATEWAY)
            keep_closure(squeeze, i, NO_ROUTINE, "a secure gateway needs it");
    if (resident)
        keep_residents(squeeze, resident);
    if (open != NO_ROUTINE && !keep_names_pointed_at(squeeze))
        warn_of_open_call(squeeze, open);
    if (open_handler != NO_ROUTINE && !keep_names_pointed_at(squeeze))
        warn_of_open_handler(squeeze, open_handler);
}
