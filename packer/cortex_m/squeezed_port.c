/* The stubs that lead into runtime/cortex_m/squeezed, and what is patched in it and in the vectors.
 */
#include "packer/cortex_m/squeezed_port.h"

#include "common/fail.h"
#include "common/warn.h"
#include "formats/base/le.h"
#include "formats/image/thumb_features.h"
#include "formats/image/thumb_fixups.h"
#include "packer/cortex_m/audit_port.h"
#include "packer/cortex_m/region.h"
#include "packer/cortex_m/relocate.h"
#include "packer/firmware/space.h"

enum { STUB_BYTES = 12, SUMMED_VECTORS = 8, PERIPHERALS = 0x40000000, EXTERNAL_RAM = 0x60000000 };
enum {
    PUSH_LR = 0xb500,
    PUSH_LOW = 0xb40f,
    PUSH_BOTH = 0xb50f,
    LOAD_LITERAL = 0x4800,
    BRANCH = 0xe000,
    UNDEFINED = 0xde00
};
#define LOAD_R12 0xc004f8dfU
#define WIDE_BRANCH 0xb800f000U
#define DEVICES 0xa0000000U

_Static_assert(THUMB_BANK_UNITS == 1 << SQUEEZED_BANK_BITS &&
                   SQUEEZE_OFFSET_BITS == SQUEEZED_OFFSET_BITS,
               "the image and the runtime agree on names");

static bool has(const squeezed_t *squeezed, uint32_t feature)
{
    return squeezed->image->firmware->features & feature;
}

static const char *processor(uint32_t features)
{
    if (features & THUMB_HAS_V8)
        return features & THUMB_HAS_WIDE ? "ARMv8-M Mainline" : "ARMv8-M Baseline";
    return features & THUMB_HAS_WIDE ? "ARMv7-M" : "ARMv6-M";
}

static bool saves_floats(const squeezed_t *squeezed)
{
    return (squeezed->part->facts & SQUEEZE_DRIVER_USES_FLOATS) && has(squeezed, THUMB_HAS_WIDE);
}

static bool handlers_may_load(const squeezed_t *squeezed)
{
    const uint32_t *hooks = squeezed->image->firmware->hooks;
    return hooks[HOOK_READ] != IMAGE_NO_HOOK || hooks[HOOK_READ_BLOCKING] == IMAGE_NO_HOOK;
}

static bool has_stack_limits(const squeezed_t *squeezed)
{
    return has(squeezed, THUMB_HAS_V8) && has(squeezed, THUMB_HAS_WIDE);
}

/* A miss goes through these from the last to the first. Each may be the one before. */
static const char *innermost_miss(const squeezed_t *squeezed)
{
    return saves_floats(squeezed) && has(squeezed, THUMB_HAS_VECTORS) ? "port_miss_with_predicate"
                                                                      : "squeezed_miss";
}

static const char *inner_miss(const squeezed_t *squeezed)
{
    return saves_floats(squeezed) ? "port_miss_with_floats" : innermost_miss(squeezed);
}

static const char *outer_miss(const squeezed_t *squeezed)
{
    return has(squeezed, THUMB_HAS_V8) && handlers_may_load(squeezed) ? "port_miss_in_place"
                                                                      : inner_miss(squeezed);
}

static const char *first_hook(const squeezed_t *squeezed)
{
    return has(squeezed, THUMB_HAS_V8) ? "port_hook_in_states" : "port_hook";
}

static void choose_parts(const squeezed_t *squeezed)
{
    const char *family = thumb_family(squeezed->image->firmware->features);
    const bool is_v8 = has(squeezed, THUMB_HAS_V8);
    const char *const kept[] = {"port_way_jump", first_hook(squeezed), outer_miss(squeezed),
                                inner_miss(squeezed), innermost_miss(squeezed)};
    linker_add(squeezed->linker, family, is_v8 ? "squeezed_interrupts_v8" : "squeezed_interrupts");
    if (handlers_may_load(squeezed))
        linker_add(squeezed->linker, family, is_v8 ? "squeezed_frames_v8" : "squeezed_frames");
    for (size_t i = 0; i < COUNT_OF(kept); i++)
        linker_keep(squeezed->linker, kept[i]);
    if (has_stack_limits(squeezed))
        linker_keep(squeezed->linker, "port_hook_at_limit");
    if (squeezed->part->facts & SQUEEZE_HOOKS_INTERRUPTS)
        linker_keep(squeezed->linker, "port_interrupt_hook");
    if (squeezed->has_reset_stub)
        linker_keep(squeezed->linker, "port_reset");
}

static void put_branch(squeezed_t *squeezed, const char *label, bool is_wide)
{
    bytes_t *runtime = &squeezed->runtime;
    const uint32_t kind = is_wide ? THUMB_FIX_LONG_BRANCH : THUMB_FIX_BRANCH;
    const size_t at = runtime->count;
    const uint32_t distance = (linker_value(squeezed->linker, label) & ~1U) -
                              (squeezed->closing.runtime_address + (uint32_t)at + 4);
    if (!thumb_fixup_fits(kind, distance))
        fail("%s: has too many units and handlers for ARMv6-M; plan with a larger --cb or --flash",
             squeezed->job->binary->path);
    bytes_append_le(runtime, is_wide ? WIDE_BRANCH : BRANCH, thumb_fixup_bytes(kind));
    thumb_fixup_apply(kind, runtime->items + at, distance);
}

static uint32_t vector_of(const squeezed_t *squeezed, uint32_t number)
{
    return le_get32(
        binary_bytes_at(squeezed->job->binary, squeezed->image->firmware->vectors + 4 * number, 4));
}

static bool serves_overflows(const squeezed_t *squeezed, uint32_t handler)
{
    enum { HARD_FAULT = 3, USAGE_FAULT = 6 };
    return has_stack_limits(squeezed) && (handler == vector_of(squeezed, HARD_FAULT) ||
                                          handler == vector_of(squeezed, USAGE_FAULT));
}

static void put_stubs(squeezed_t *squeezed)
{
    bytes_t *runtime = &squeezed->runtime;
    for (size_t i = 0; i < squeezed->part->handlers.count; i++) {
        const bool is_careful = serves_overflows(squeezed, squeezed->part->handlers.items[i]);
        /* Each loads the handler: into r12, or after its push into r0. */
        bytes_append_le(runtime, is_careful ? LOAD_R12 : PUSH_BOTH | (LOAD_LITERAL | 1) << 16, 4);
        put_branch(squeezed, is_careful ? "port_hook_at_limit" : first_hook(squeezed),
                   has(squeezed, THUMB_HAS_WIDE));
        bytes_align(runtime, 4);
        bytes_append_le(runtime, squeezed_pointer(squeezed, squeezed->part->handlers.items[i]), 4);
    }
    for (uint32_t i = 0; i < squeezed_bank_count(squeezed->image); i++) {
        bytes_append_le(runtime, PUSH_LR | (uint32_t)PUSH_LOW << 16, 4);
        bytes_append_le(runtime, LOAD_LITERAL | 1 << 8, 2); /* ldr r1, the first name */
        put_branch(squeezed, "port_way_stub", false);
        bytes_append_le(runtime,
                        THUMB_NAME_BASE + (i * THUMB_BANK_UNITS << SQUEEZE_OFFSET_BITS) + 1, 4);
    }
}

static uint8_t *at_label(const squeezed_t *squeezed, const char *label)
{
    return squeezed->runtime.items +
           (linker_value(squeezed->linker, label) - squeezed->closing.runtime_address);
}

/* A handlers' stack that the firmware moves above the first one is among its variables. */
static void find_stacks(squeezed_t *squeezed)
{
    enum { SAME_RAM_BYTES = 1 << 20 };
    const binary_t *binary = squeezed->job->binary;
    const uint32_t stack_top = vector_of(squeezed, 0) & ~3U;
    squeezed->setup.stack_top = squeezed->setup.ram_end = stack_top;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        const Elf32_Shdr *section = elf32_getshdr(scn);
        const uint32_t end = (section->sh_addr + section->sh_size) & ~3U;
        if ((section->sh_flags & SHF_ALLOC) && (section->sh_flags & SHF_WRITE) &&
            end - stack_top < SAME_RAM_BYTES)
            squeezed->setup.ram_end = MAX(squeezed->setup.ram_end, end);
    }
}

static void write_runtime(squeezed_t *squeezed)
{
    enum { MSR_WRITES_GE = 0x04 };
    linker_t *linker = squeezed->linker;
    const bool hooks_interrupts = squeezed->part->facts & SQUEEZE_HOOKS_INTERRUPTS;
    linker_define(linker, "port_miss", linker_value(linker, outer_miss(squeezed)) | 1);
    linker_define(linker, "port_miss_once", linker_value(linker, inner_miss(squeezed)) | 1);
    linker_define(linker, "port_miss_inside_floats",
                  linker_value(linker, innermost_miss(squeezed)) | 1);
    linker_define(
        linker, "port_interrupt",
        linker_value(linker, hooks_interrupts ? "port_interrupt_hook" : "port_to_handler") | 1);
    linker_define(linker, "port_resumption",
                  linker_value(linker, hooks_interrupts && has(squeezed, THUMB_HAS_WIDE)
                                           ? "port_resume_hook"
                                           : "port_to_handler") |
                      1);
    linker_define(linker, "port_reset_handler", squeezed_pointer(squeezed, vector_of(squeezed, 1)));
    find_stacks(squeezed);
    put_stubs(squeezed);
    linker_write(linker, &squeezed->runtime);
    if (has(squeezed, THUMB_HAS_DSP))
        at_label(squeezed, "port_flags")[3] |= MSR_WRITES_GE;
    if (squeezed->part->facts & SQUEEZE_TRAPS_BY_FAULT) {
        le_put(at_label(squeezed, "port_raise_trap"), UNDEFINED, 2);
        if (has(squeezed, THUMB_HAS_WIDE))
            le_put(at_label(squeezed, "port_resume_trap"), UNDEFINED, 2);
    }
}

/* LPC parts boot only if the first eight vectors add up to zero. */
static void keep_vector_sum(const squeezed_t *squeezed)
{
    const uint32_t address = squeezed->image->firmware->vectors;
    const uint8_t *before = binary_bytes_at(squeezed->job->binary, address, 4 * SUMMED_VECTORS);
    uint8_t *after = squeezed_bytes_at(squeezed, address, 4 * SUMMED_VECTORS);
    uint32_t sums[2] = {0, 0};
    for (size_t i = 0; before && after && i < SUMMED_VECTORS; i++) {
        sums[0] += le_get32(before + 4 * i);
        sums[1] += le_get32(after + 4 * i);
    }
    uint8_t *last = after ? after + 4 * (size_t)(SUMMED_VECTORS - 1) : NULL;
    if (before && last && sums[0] == 0)
        le_put32(last, le_get32(last) - sums[1]);
}

/* A non-secure image's HardFault goes to the secure one, so its runtime must not need any. */
static void warn_of_faults(const squeezed_t *squeezed)
{
    enum { UNITS_AT_ONCE = 3 };
    const binary_t *binary = squeezed->job->binary;
    uint32_t least_bytes = 0;
    if (!has(squeezed, THUMB_HAS_IMPORTS) || !(squeezed->part->facts & SQUEEZE_HOOKS_INTERRUPTS))
        return;
    for (size_t i = 0; handlers_may_load(squeezed) && i < squeezed->image->units.count; i++)
        least_bytes = MAX(least_bytes, UNITS_AT_ONCE * image_loaded_bytes(squeezed->image, i));
    if (least_bytes > squeezed->setup.buffer_bytes)
        warn_that(
            "%s: calls another image, so it may be non-secure, and then a handler that misses "
            "needs room for what a secure one has interrupted; plan with a --cb of at least %u",
            binary->path, least_bytes);
    if (squeezed->part->facts & SQUEEZE_TRAPS_BY_FAULT)
        warn_that(
            "%s: calls another image, so it may be non-secure, and then the runtime needs its "
            "SVCall vector; put the firmware's own handler in the vector table in flash",
            binary->path);
}

static void finish(squeezed_t *squeezed)
{
    const uint32_t entry = (uint32_t)squeezed->job->binary->header.e_entry;
    const uint32_t ram = squeezed->ram_address;
    if ((uint64_t)ram + squeezed->ram_bytes > DEVICES ||
        space_overlaps(ram, squeezed->ram_bytes, PERIPHERALS, EXTERNAL_RAM - PERIPHERALS))
        fail("%s: a Cortex-M cannot run code from RAM at 0x%x; give an address in its SRAM",
             squeezed->job->binary->path, ram);
    keep_vector_sum(squeezed);
    warn_of_faults(squeezed);
    squeezed->device.stack_top = squeezed->setup.stack_top;
    squeezed->device.entry = squeezed->has_reset_stub && (entry | 1) == vector_of(squeezed, 1)
                                 ? linker_value(squeezed->linker, "port_reset") | 1
                                 : squeezed_pointer(squeezed, entry);
}

static const char *const gates[THUMB_WAYS + 1] = {[THUMB_WAY_JUMP] = "port_way_jump",
                                                  [THUMB_WAY_PUSHED] = "port_way_pushed",
                                                  [THUMB_WAY_ANY] = "port_way_any",
                                                  [THUMB_WAY_NAMED] = "port_way_named"};

const squeezed_port_t cortex_m_squeezed_port = {.processor = processor,
                                                .family = thumb_family,
                                                .relocate = thumb_relocate,
                                                .code_symbol = "$t",
                                                .name_base = THUMB_NAME_BASE,
                                                .hook_bytes = STUB_BYTES,
                                                .bank_bytes = STUB_BYTES,
                                                .gates = gates,
                                                .fixup_bytes = thumb_fixup_bytes,
                                                .fixup_fits = thumb_fixup_fits,
                                                .fixup_apply = thumb_fixup_apply,
                                                .choose_parts = choose_parts,
                                                .write_runtime = write_runtime,
                                                .finish = finish,
                                                .print_region = cortex_m_print_region,
                                                .audit = &cortex_m_audit_port};
