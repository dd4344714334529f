/* No table in the file leads to a handler that is installed at run time, and many boards cannot be
 * recorded. So such a handler is known by the function that it is passed to, or, where that has
 * been inlined, by its own name. One that is overlooked still runs, but may have to wait for a
 * miss. Another core must never miss at all, as the runtime serves only one. */
#include "partitioner/squeeze/installed.h"

#include <fnmatch.h>

#include "common/warn.h"
#include "partitioner/squeeze/keep.h"

static const char FOR_OTHER_CORE[] = "another core runs it";

static const char *const INSTALLERS[] = {"irq_attach",
                                         "*NVIC_SetVector*",
                                         "irq_set_exclusive_handler",
                                         "irq_add_shared_handler",
                                         "exception_set_exclusive_handler",
                                         "arch_irq_connect_dynamic",
                                         "rt_hw_interrupt_install",
                                         "InstallIRQHandler",
                                         "IntRegister",
                                         NULL};
static const char *const LAUNCHERS[] = {"multicore_launch_core1*", "arch_cpu_start",
                                        "arch_start_cpu", "up_cpu_start", NULL};
static const char *const HANDLERS[] = {"*irqhandler", "*irq_handler", "*_isr", NULL};

/* FreeRTOS's MPU ports have the first. The kernel starts the tasks itself, so nobody can give them
 * a region for the buffer. */
static const char STORES_REGIONS[] = "vPortStoreTaskMPUSettings";
static const char *const KERNEL_TASKS[] = {"prvIdleTask*", "prvTimerTask*", NULL};

typedef struct {
    squeeze_t *squeeze;
    uint32_t start, end; /* of the code that sets up a call's arguments */
    const char *reason;  /* NULL to go by the name of what is pointed at */
    u32s_t found;
} search_t;

static bool is_named(const routine_t *routine, const char *const *patterns)
{
    while (*patterns && fnmatch(*patterns, routine->name, FNM_CASEFOLD) != 0)
        patterns++;
    return *patterns != NULL;
}

static void note_pointer(void *context, uint32_t user, const reference_t *pointer)
{
    search_t *search = context;
    squeeze_t *squeeze = search->squeeze;
    const uint32_t start = pointer->target & ~squeeze->survey->isa->code_bit;
    const uint32_t index = user >= search->start && user < search->end &&
                                   pointer->role == ROLE_POINTER && !pointer->is_call
                               ? squeeze_routine_at(squeeze, start)
                               : NO_ROUTINE;
    const routine_t *routine = index == NO_ROUTINE ? NULL : &squeeze->routines.items[index];
    if (!routine || routine->address != start || pointer->is_script_label ||
        (!search->reason && !is_named(routine, HANDLERS)))
        return;
    if (!routine->reason || search->reason == FOR_OTHER_CORE)
        keep_closure(squeeze, index, NO_ROUTINE,
                     search->reason ? search->reason : KEEP_FOR_HANDLER);
    PUSH(search->found, index);
}

static bool may_stray(const squeeze_t *squeeze, const u32s_t *entries)
{
    uint32_t *traits = squeeze_spread_traits(squeeze);
    bool strays = entries->count == 0;
    for (size_t i = 0; i < entries->count; i++)
        strays |= traits[entries->items[i]] & (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY);
    free(traits);
    return strays && squeeze->program->kept.count == 0;
}

static void search_routine(squeeze_t *squeeze, uint32_t user, const char *const *reasons)
{
    const routine_t *routine = &squeeze->routines.items[user];
    search_t search = {squeeze, routine->address, routine->end, NULL, {0}};
    squeeze_visit_pointers(squeeze, routine, note_pointer, &search);
    for (size_t i = squeeze_references_from(squeeze, routine->address);
         i < squeeze->references.count && squeeze->references.items[i].address < routine->end;
         i++) {
        const reference_t *call = &squeeze->references.items[i];
        const uint32_t callee =
            squeeze_is_branch(call) ? squeeze_routine_at(squeeze, call->target) : user;
        if (callee == user)
            continue;
        search.end = call->address;
        search.reason = callee == NO_ROUTINE || reasons[user] ? NULL : reasons[callee];
        search.found.count = 0;
        if (search.reason)
            squeeze_visit_pointers(squeeze, routine, note_pointer, &search);
        if (search.reason == FOR_OTHER_CORE && may_stray(squeeze, &search.found))
            warn_that(
                "%s: '%s' starts another core, which must never come to paged code, and not all "
                "that it runs can be followed; name the targets of its pointers with --resident",
                squeeze->program->binary->path, routine->name);
        search.start = call->address;
    }
    free(search.found.items);
}

void installed_keep(squeeze_t *squeeze)
{
    const char **reasons = NEW(const char *, squeeze->routines.count);
    for (size_t i = 0; i < squeeze->routines.count; i++)
        reasons[i] = is_named(&squeeze->routines.items[i], INSTALLERS)  ? KEEP_FOR_HANDLER
                     : is_named(&squeeze->routines.items[i], LAUNCHERS) ? FOR_OTHER_CORE
                                                                        : NULL;
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        search_routine(squeeze, i, reasons);
    free((void *)reasons);
    if (!binary_symbol_named(squeeze->program->binary, STORES_REGIONS))
        return;
    for (uint32_t i = 0; i < squeeze->routines.count; i++)
        if (is_named(&squeeze->routines.items[i], KERNEL_TASKS))
            keep_closure(squeeze, i, NO_ROUTINE,
                         "a task with no MPU region for the buffer runs it");
}
