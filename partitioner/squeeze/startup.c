/* Whatever copies .data or clears .bss has to get their addresses from the link script, as labels
 * or in a table that the script wrote. So calls are followed from the reset handler, in the order
 * of the code, until each of those has been seen. The work itself may be left to memcpy, memset or
 * a small loop that is called afterwards, and those stay too. */
#include "partitioner/squeeze/startup.h"

#include <string.h>

#include "formats/base/le.h"
#include "formats/image/image_firmware.h"
#include "partitioner/squeeze/keep.h"

enum { MOST_POINTERS_DEEP = 4, MOST_NAMELESS_WORDS = 16, MOST_BSS_PADDING_BYTES = 64 };
enum { SEES_DATA = 1, SEES_BSS = 2, SEES_RUNTIME_RAM = 4 };
enum { MOST_TABLE_WORDS = 64, MOST_HELPER_BYTES = 128, MOST_TLS_BYTES = 4096 };

typedef struct {
    uint32_t address, bit;
} sight_t;

typedef struct {
    squeeze_t *squeeze;
    VECTOR(sight_t) sights;
    uint32_t *sees;         /* for each routine, with all that it calls */
    VECTOR(sight_t) events; /* of one routine: where it sees what */
    bool *is_walked;
    range_t before_data; /* sections that one loop may copy together with .data */
    uint32_t data_end;
    range_t bss;
    bool has_clearer;      /* some routine has both ends of .bss */
    uint32_t table_sights; /* those that are also looked for in tables that are written in C */
    bool follows_steps;    /* in tables of functions */
} walker_t;

static void find_data(walker_t *walker)
{
    const loaded_t *best = NULL;
    for (size_t i = 0; i < walker->squeeze->sections.count; i++) {
        const loaded_t *section = &walker->squeeze->sections.items[i];
        if (section->is_in_flash && section->address != section->load_address &&
            (!best || strcmp(section->name, ".data") == 0 ||
             (strcmp(best->name, ".data") != 0 && section->size_bytes > best->size_bytes)))
            best = section;
    }
    if (!best)
        return;
    PUSH(walker->sights, (sight_t){best->address, SEES_DATA});
    PUSH(walker->sights, (sight_t){best->load_address, SEES_DATA});
    const loaded_t *first = best;
    while (first > walker->squeeze->sections.items && first[-1].is_in_flash &&
           first[-1].address - first[-1].load_address == best->address - best->load_address)
        first--;
    walker->before_data = (range_t){first->address, best->address - first->address};
    walker->data_end = best->address + best->size_bytes;
}

/* Thread-local variables may come first in what is cleared. */
static void add_zeroed(walker_t *walker, uint32_t start, uint32_t size_bytes, uint32_t bit)
{
    const binary_t *binary = walker->squeeze->program->binary;
    PUSH(walker->sights, (sight_t){start, bit});
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_NOTYPE && symbol->address + MOST_TLS_BYTES >= start &&
            symbol->address < (uint64_t)start + size_bytes && strcasestr(symbol->name, "bss"))
            PUSH(walker->sights, (sight_t){(uint32_t)symbol->address, bit});
    }
}

static void find_zeroed(walker_t *walker)
{
    const binary_t *binary = walker->squeeze->program->binary;
    const symbol_t *ram = binary_symbol_named(binary, SQUEEZE_RAM_NAME);
    bool has_bss = false;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        GElf_Shdr header;
        gelf_getshdr(scn, &header);
        const char *name = elf_strptr(binary->elf, binary->names_index, header.sh_name);
        if (header.sh_type != SHT_NOBITS || header.sh_size == 0 || (header.sh_flags & SHF_TLS))
            continue;
        if (!has_bss && name && (strcmp(name, ".bss") == 0 || strcmp(name, "bss") == 0)) {
            has_bss = true;
            walker->bss = (range_t){(uint32_t)header.sh_addr, (uint32_t)header.sh_size};
            add_zeroed(walker, (uint32_t)header.sh_addr, (uint32_t)header.sh_size, SEES_BSS);
        } else if (ram && ram->section == elf_ndxscn(scn)) {
            add_zeroed(walker, (uint32_t)header.sh_addr, (uint32_t)header.sh_size,
                       SEES_RUNTIME_RAM);
        }
    }
}

static uint32_t sights_at(const walker_t *walker, uint32_t address)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < walker->sights.count; i++)
        bits |= walker->sights.items[i].address == address ? walker->sights.items[i].bit : 0;
    return bits;
}

/* A table of the script's lies between two of its labels. */
static uint32_t sights_in_table(const walker_t *walker, uint32_t address)
{
    const squeeze_t *squeeze = walker->squeeze;
    uint32_t bits = 0;
    const size_t objects = COUNT_UP_TO(squeeze->objects, address, address - 1);
    const uint32_t limit =
        objects < squeeze->objects.count ? squeeze->objects.items[objects].address : UINT32_MAX;
    for (uint32_t at = address; at - address < 4 * MOST_TABLE_WORDS && at < limit; at += 4) {
        const uint8_t *word = binary_bytes_at(squeeze->program->binary, at, 4);
        if (!word || squeeze_has(squeeze, at, MARK_CODE | MARK_LITERAL) ||
            (at > address && squeeze_lists(&squeeze->labels, at)) ||
            (squeeze_reference_at(squeeze, at) != NO_REFERENCE &&
             !squeeze_lists(&squeeze->script_words, at)))
            break;
        bits |= sights_at(walker, le_get32(word));
    }
    return bits;
}

/* A table that a compiler or an assembler made has relocations, and may list other tables. */
static uint32_t sights_in_constant(const walker_t *walker, const reference_t *pointer,
                                   uint32_t depth)
{
    const uint32_t address = pointer->target;
    const squeeze_t *squeeze = walker->squeeze;
    const size_t after = COUNT_UP_TO(squeeze->objects, address, address);
    const range_t *object = after ? &squeeze->objects.items[after - 1] : NULL;
    const bool is_named = object && address - object->address < object->size_bytes;
    const range_t table = is_named ? *object : (range_t){address, 4 * MOST_NAMELESS_WORDS};
    uint32_t bits = 0;
    for (size_t i = squeeze_references_from(squeeze, table.address);
         i < squeeze->references.count && squeeze->references.items[i].address - table.address <
                                              MIN(table.size_bytes, 4 * MOST_TABLE_WORDS);
         i++) {
        const reference_t *entry = &squeeze->references.items[i];
        if (squeeze_has(squeeze, entry->address, MARK_CODE | MARK_LITERAL))
            break;
        if (entry->is_script_label)
            bits |= sights_at(walker, entry->target);
        else if (!entry->is_fixed && depth > 0)
            bits |= sights_in_constant(walker, entry, depth - 1);
    }
    return bits;
}

/* A pointer with no symbol at all is to an entry of a table of offsets, and stands for that. */
static const reference_t *through_offsets(const squeeze_t *squeeze, const reference_t *pointer)
{
    const bool has_symbol = pointer->is_script_label || pointer->is_unnamed ||
                            survey_object_at(squeeze->survey, pointer->target) ||
                            squeeze_has(squeeze, pointer->target, MARK_CODE);
    const uint32_t entry =
        has_symbol ? NO_REFERENCE : squeeze_reference_at(squeeze, pointer->target);
    return entry == NO_REFERENCE ? pointer : &squeeze->references.items[entry];
}

static void note_pointer(void *context, uint32_t user, const reference_t *pointer)
{
    walker_t *walker = context;
    pointer = through_offsets(walker->squeeze, pointer);
    uint32_t bits = !pointer->is_script_label
                        ? 0
                        : sights_at(walker, pointer->target) |
                              (pointer->is_fixed ? 0 : sights_in_table(walker, pointer->target));
    if (walker->table_sights && !pointer->is_fixed)
        bits |= sights_in_constant(walker, pointer, 1) & walker->table_sights;
    if (bits)
        PUSH(walker->events, (sight_t){user, bits});
}

/* A routine copies .data too if it has the start of a section before that, and the end of .data,
 * and no label in between at which it could stop. */
typedef struct {
    const walker_t *walker;
    uint32_t last_start, end_user; /* a label before .data, and where the end is used */
    uint32_t start_count;
} long_copy_t;

static void note_long_copy(void *context, uint32_t user, const reference_t *pointer)
{
    long_copy_t *copy = context;
    const range_t before = copy->walker->before_data;
    if (!pointer->is_script_label)
        return;
    if (pointer->target == copy->walker->data_end)
        copy->end_user = user;
    if (pointer->target - before.address <= before.size_bytes &&
        pointer->target != copy->last_start) {
        copy->last_start = pointer->target;
        copy->start_count++;
    }
}

static void add_long_copy(walker_t *walker, const routine_t *routine)
{
    long_copy_t copy = {.walker = walker};
    if (walker->before_data.size_bytes > 0)
        squeeze_visit_pointers(walker->squeeze, routine, note_long_copy, &copy);
    if (copy.start_count != 1 || !copy.end_user)
        return;
    const size_t place = COUNT_UP_TO(walker->events, address, copy.end_user);
    PUSH(walker->events, (sight_t){0});
    sight_t *event = &walker->events.items[place];
    memmove(event + 1, event, (walker->events.count - 1 - place) * sizeof *event);
    *event = (sight_t){copy.end_user, SEES_DATA};
}

typedef struct {
    range_t bss;
    bool has_start, has_end; /* or its length */
} bounds_t;

static void note_bound(void *context, uint32_t user, const reference_t *pointer)
{
    (void)user;
    bounds_t *bounds = context;
    const uint32_t beyond = pointer->target - bounds->bss.size_bytes;
    if (!pointer->is_script_label)
        return;
    bounds->has_start |= bounds->bss.address - pointer->target <= MOST_BSS_PADDING_BYTES;
    bounds->has_end |= beyond - bounds->bss.address <= MOST_BSS_PADDING_BYTES ||
                       (pointer->is_fixed && beyond <= MOST_BSS_PADDING_BYTES);
}

static bounds_t bounds_in(const walker_t *walker, const routine_t *routine)
{
    bounds_t bounds = {.bss = walker->bss};
    squeeze_visit_pointers(walker->squeeze, routine, note_bound, &bounds);
    return bounds;
}

/* A copy of .data may stop at the start of .bss, and leave the clearing to another routine. */
static void forget_end_of_copy(walker_t *walker, const routine_t *routine)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < walker->events.count; i++)
        bits |= walker->events.items[i].bit;
    if (!walker->has_clearer || !(bits & SEES_DATA))
        return;
    const bounds_t bounds = bounds_in(walker, routine);
    for (size_t i = 0; bounds.has_start && !bounds.has_end && i < walker->events.count; i++)
        walker->events.items[i].bit &= ~(uint32_t)SEES_BSS;
}

static void list_events(walker_t *walker, const routine_t *routine)
{
    walker->events.count = 0;
    squeeze_visit_pointers(walker->squeeze, routine, note_pointer, walker);
    add_long_copy(walker, routine);
    forget_end_of_copy(walker, routine);
}

static bool is_helper(const routine_t *routine)
{
    static const char *const names[] = {"memcpy", "memset", "memmove", "memclr", "bzero"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strstr(routine->name, names[i]))
            return true;
    return routine->callees.count == 0 && !(routine->traits & TRAIT_CALLS_INDIRECTLY) &&
           routine->code_end - routine->address <= MOST_HELPER_BYTES;
}

/* As one is that works through a table of regions. */
static bool is_small_with_helpers(const squeeze_t *squeeze, const routine_t *routine)
{
    bool is_small = routine->code_end - routine->address <= 4 * MOST_HELPER_BYTES;
    for (size_t i = 0; i < routine->callees.count; i++)
        is_small &= is_helper(&squeeze->routines.items[routine->callees.items[i]]);
    return is_small;
}

/* Start-up code may hold a handler's address only to install it. */
static bool is_handler(const squeeze_t *squeeze, uint32_t address)
{
    for (size_t i = 0; i < squeeze->vectors.count; i++)
        if (squeeze->vectors.items[i].kind != VECTOR_RESET &&
            (squeeze->vectors.items[i].value & ~1U) == address)
            return true;
    return false;
}

/* A table of steps is taken to be called in its order, where its address is loaded. */
static void list_steps(const walker_t *walker, uint32_t place, uint32_t table, u32s_t *places,
                       u32s_t *callees)
{
    const squeeze_t *squeeze = walker->squeeze;
    const symbol_t *object = survey_object_at(squeeze->survey, table);
    if (!object || object->address == squeeze->survey->vectors)
        return;
    const uint32_t end =
        (uint32_t)(object->address + MIN(object->size_bytes, 4 * (uint64_t)MOST_TABLE_WORDS));
    for (size_t i = squeeze_references_from(squeeze, (uint32_t)object->address);
         i < squeeze_references_from(squeeze, end); i++) {
        const reference_t *entry = &squeeze->references.items[i];
        const uint32_t step = squeeze_routine_at(squeeze, entry->target & ~1U);
        if (step != NO_ROUTINE && !entry->is_script_label &&
            squeeze->routines.items[step].address == (entry->target & ~1U)) {
            PUSH(*places, place);
            PUSH(*callees, step);
        }
    }
}

/* The routines that it calls, in order, each with the place of the call. */
static void list_calls(const walker_t *walker, uint32_t index, u32s_t *places, u32s_t *callees)
{
    const squeeze_t *squeeze = walker->squeeze;
    const routine_t *routine = &squeeze->routines.items[index];
    uint32_t last_table = 0; /* two instructions may build its address */
    for (size_t i = squeeze_references_from(squeeze, routine->address);
         i < squeeze->references.count && squeeze->references.items[i].address < routine->end;
         i++) {
        const reference_t *reference = &squeeze->references.items[i];
        const uint32_t literal =
            reference->role == ROLE_LITERAL &&
                    (routine->traits & (TRAIT_CALLS_INDIRECTLY | TRAIT_JUMPS_INDIRECTLY))
                ? squeeze_reference_at(squeeze, reference->target)
                : NO_REFERENCE;
        const reference_t *way =
            literal == NO_REFERENCE
                ? reference
                : squeeze_through_entry(squeeze, &squeeze->references.items[literal]);
        const uint32_t callee = squeeze_routine_at(squeeze, way->target);
        const bool is_pointer =
            way->role == ROLE_POINTER && !way->is_script_label && callee != NO_ROUTINE &&
            (way != reference || squeeze_has(squeeze, way->address, MARK_CODE)) &&
            squeeze->routines.items[callee].address == (way->target & ~1U) &&
            !is_handler(squeeze, way->target & ~1U);
        if ((squeeze_is_branch(way) || is_pointer) && callee != NO_ROUTINE && callee != index) {
            PUSH(*places, reference->address);
            PUSH(*callees, callee);
        } else if (walker->follows_steps && way->target != last_table &&
                   (routine->traits & TRAIT_CALLS_INDIRECTLY) && way->role == ROLE_POINTER &&
                   (way != reference || squeeze_has(squeeze, way->address, MARK_CODE))) {
            list_steps(walker, reference->address, way->target, places, callees);
            last_table = way->target;
        }
    }
    for (size_t i = 0; i < routine->tails.count; i++) {
        if (routine->tails.items[i] == index + 1) {
            PUSH(*places, routine->end);
            PUSH(*callees, index + 1);
        }
    }
}

/* The end of .data is often the start of .bss, so what copies one seems to clear the other too.
 * Returns how many calls there are before the last small routine that sees any of `needed`. */
static size_t count_before_last_step(walker_t *walker, const u32s_t *callees, uint32_t needed)
{
    const routine_t *routines = walker->squeeze->routines.items;
    for (size_t i = callees->count; i-- > 0;) {
        const routine_t *routine = &routines[callees->items[i]];
        uint32_t own = 0;
        list_events(walker, routine);
        for (size_t k = 0; k < walker->events.count; k++)
            own |= walker->events.items[k].bit;
        for (size_t k = 0; k < routine->callees.count; k++)
            own &= is_helper(&routines[routine->callees.items[k]]) ? UINT32_MAX : 0;
        if (own & needed)
            return i;
    }
    return 0;
}

/* Returns the callee that sees the last of `*needed`, or NO_ROUTINE if this routine does. */
static uint32_t walk(walker_t *walker, uint32_t index, uint32_t *needed)
{
    squeeze_t *squeeze = walker->squeeze;
    u32s_t places = {0};
    u32s_t callees = {0};
    list_calls(walker, index, &places, &callees);
    const size_t early_count = count_before_last_step(walker, &callees, *needed);
    list_events(walker, &squeeze->routines.items[index]);
    uint32_t next = NO_ROUTINE;
    size_t kept = 0;
    for (size_t i = 0, event = 0; i < callees.count && next == NO_ROUTINE; i++) {
        const uint32_t callee = callees.items[i];
        for (;
             event < walker->events.count && walker->events.items[event].address <= places.items[i];
             event++)
            *needed &= ~walker->events.items[event].bit;
        const bool gets_table =
            event > 0 &&
            (i == 0 || walker->events.items[event - 1].address > places.items[i - 1]) &&
            (walker->events.items[event - 1].bit & walker->table_sights) &&
            is_small_with_helpers(squeeze, &squeeze->routines.items[callee]);
        uint32_t later = 0;
        for (size_t k = event; k < walker->events.count; k++)
            later |= walker->events.items[k].bit;
        if (*needed && !(*needed & later) && (walker->sees[callee] & *needed) == *needed &&
            !walker->is_walked[callee] && i >= early_count)
            next = callee;
        else if (*needed || gets_table || (early_count > 0 && i <= early_count) ||
                 is_helper(&squeeze->routines.items[callee]))
            kept = i + 1;
        else if (squeeze->routines.items[callee].callees.count > 0)
            break;
        *needed &= next == NO_ROUTINE && !later ? ~walker->sees[callee] : UINT32_MAX;
    }
    for (size_t i = 0; i < kept; i++)
        keep_closure(squeeze, callees.items[i], index, KEEP_FOR_START_UP);
    free(places.items);
    free(callees.items);
    return next;
}

/* Assembly, and code built with long calls, calls through a register that it has just loaded. */
static void see_through_pointers(walker_t *walker, uint32_t index, uint8_t *depths, uint8_t depth)
{
    u32s_t places = {0};
    u32s_t callees = {0};
    depths[index] = depth;
    list_calls(walker, index, &places, &callees);
    for (size_t i = 0; i < callees.count; i++) {
        if (depths[callees.items[i]] < depth - 1)
            see_through_pointers(walker, callees.items[i], depths, (uint8_t)(depth - 1));
        walker->sees[index] |= walker->sees[callees.items[i]];
    }
    free(places.items);
    free(callees.items);
}

static void spread_sights(walker_t *walker)
{
    squeeze_t *squeeze = walker->squeeze;
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        list_events(walker, &squeeze->routines.items[i]);
        for (size_t k = 0; k < walker->events.count; k++)
            walker->sees[i] |= walker->events.items[k].bit;
    }
    squeeze_spread(squeeze, walker->sees, false);
    uint8_t *depths = NEW(uint8_t, squeeze->routines.count);
    see_through_pointers(walker, squeeze->reset, depths, MOST_POINTERS_DEEP);
    free(depths);
}

static uint32_t unseen(const walker_t *walker)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < walker->sights.count; i++)
        bits |= walker->sights.items[i].bit;
    return bits & ~walker->sees[walker->squeeze->reset];
}

static bool miss_needs_ram(const binary_t *binary)
{
    return binary_symbol_named(binary, SQUEEZE_RAM_NAME) ||
           binary_symbol_named(binary, image_hook_names[HOOK_READ]) ||
           binary_symbol_named(binary, image_hook_names[HOOK_READ_BLOCKING]);
}

/* A table may as well be for an MPU or a shell, so it counts only for what nothing else shows. */
static void look_into_tables(walker_t *walker)
{
    walker->table_sights = unseen(walker);
    if (walker->table_sights)
        spread_sights(walker);
    const uint32_t missing = unseen(walker);
    walker->follows_steps = missing != 0;
    if (missing)
        spread_sights(walker);
    walker->follows_steps = unseen(walker) != missing;
}

void startup_keep(squeeze_t *squeeze)
{
    if (squeeze->reset == NO_ROUTINE)
        return;
    walker_t walker = {.squeeze = squeeze,
                       .sees = NEW(uint32_t, squeeze->routines.count),
                       .is_walked = NEW(bool, squeeze->routines.count)};
    find_data(&walker);
    find_zeroed(&walker);
    for (size_t i = 0; i < squeeze->routines.count; i++) {
        const bounds_t bounds = bounds_in(&walker, &squeeze->routines.items[i]);
        walker.has_clearer |= bounds.has_start && bounds.has_end;
    }
    spread_sights(&walker);
    if (miss_needs_ram(squeeze->program->binary))
        look_into_tables(&walker);
    uint32_t needed = walker.sees[squeeze->reset];
    for (uint32_t at = squeeze->reset, parent = NO_ROUTINE; at != NO_ROUTINE;) {
        routine_t *routine = &squeeze->routines.items[at];
        if (routine->wish == WISH_CUT)
            break;
        walker.is_walked[at] = true;
        if (!routine->reason) {
            routine->reason = KEEP_FOR_START_UP;
            routine->parent = parent;
        }
        parent = at;
        at = needed ? walk(&walker, at, &needed) : NO_ROUTINE;
    }
    free(walker.sights.items);
    free(walker.sees);
    free(walker.events.items);
    free(walker.is_walked);
}
