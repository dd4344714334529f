/* The stubs that lead into runtime/riscv, and what is patched in it and in the start-up code. */
#include "packer/riscv/port.h"

#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/riscv_fixups.h"
#include "packer/riscv/audit_port.h"
#include "packer/riscv/relocate.h"
#include "runtime/firmware/names.h"

enum { HOOK_BYTES = 32, BANK_BYTES = 28, WORD_BYTES = 4 };

/* As in runtime/riscv/hooks.S. */
enum { PUSHED_BYTES = 48, FRAME_BYTES = 24, FRAME_SP = 4, PERCHES_BYTES = 96 };

static uint32_t features_of(const squeezed_t *squeezed)
{
    return squeezed->image->firmware->features;
}

static const char *processor(uint32_t features)
{
    return features & RISCV_IS_E ? "RV32E" : "RV32I";
}

static const char *family(uint32_t features)
{
    static const char *const names[] = {"rv32e", "rv32ec", "rv32em", "rv32emc"};
    return names[features & (RISCV_HAS_C | RISCV_HAS_M)];
}

static const char *inner_miss(const squeezed_t *squeezed)
{
    if (!(squeezed->part->facts & SQUEEZE_DRIVER_USES_FLOATS))
        return "squeezed_miss";
    return features_of(squeezed) & RISCV_HAS_D ? "port_miss_with_doubles" : "port_miss_with_floats";
}

/* The runtime's own code leaves the upper registers alone. */
static const char *outer_miss(const squeezed_t *squeezed)
{
    bool calls_firmware = false;
    for (size_t i = 0; i < HOOK_COUNT; i++)
        calls_firmware |= squeezed->image->firmware->hooks[i] != IMAGE_NO_HOOK;
    return calls_firmware && !(features_of(squeezed) & RISCV_IS_E) ? "port_miss_with_upper"
                                                                   : inner_miss(squeezed);
}

static void choose_parts(const squeezed_t *squeezed)
{
    linker_keep(squeezed->linker, "port_way_return");
    linker_keep(squeezed->linker, outer_miss(squeezed));
    linker_keep(squeezed->linker, inner_miss(squeezed));
    if (squeezed->part->handlers.count > 0)
        linker_keep(squeezed->linker, "port_hook_pushed");
    if (squeezed->has_reset_stub)
        linker_keep(squeezed->linker, "port_reset");
}

static uint32_t here(const squeezed_t *squeezed)
{
    return squeezed->closing.runtime_address + (uint32_t)squeezed->runtime.count;
}

static void put(squeezed_t *squeezed, uint32_t code)
{
    bytes_append_le(&squeezed->runtime, code, WORD_BYTES);
}

static uint32_t jump(const squeezed_t *squeezed, uint32_t link, uint32_t from, uint32_t to)
{
    uint8_t code[WORD_BYTES];
    if (!riscv_fixup_fits(RISCV_FIX_JUMP, to - from))
        fail("%s: its start-up code is more than 1 MB from the runtime, at the end of its code; "
             "declare FRAGRT_RAM, and leave out --ram",
             squeezed->job->binary->path);
    le_put32(code, riscv_code(RISCV_OP_JAL, link, 0, 0));
    riscv_fixup_apply(RISCV_FIX_JUMP, code, to - from);
    return le_get32(code);
}

static void put_jump(squeezed_t *squeezed, uint32_t link, const char *label)
{
    put(squeezed, jump(squeezed, link, here(squeezed), linker_value(squeezed->linker, label)));
}

static uint32_t load_high(uint32_t reg, uint32_t value)
{
    return riscv_code(RISCV_OP_LUI, reg, 0, 0) | riscv_high(value);
}

static _Noreturn void refuse_handler(const squeezed_t *squeezed, uint32_t handler,
                                     const char *cause, const char *cure)
{
    const binary_t *binary = squeezed->job->binary;
    const char *name = "";
    for (size_t i = 0; i < binary->symbols.count; i++)
        if (binary->symbols.items[i].address == handler &&
            (!*name || binary->symbols.items[i].size_bytes > 0) &&
            !strchr("$.", binary->symbols.items[i].name[0]))
            name = binary->symbols.items[i].name;
    fail("%s: the trap handler '%s' at 0x%x needs a hook, but %s, and the firmware leaves no "
         "register for one; %s, or leave tp unused",
         binary->path, name, handler, cause, cure);
}

static void put_hook(squeezed_t *squeezed, uint32_t pointer)
{
    const uint32_t original = pointer & ~(uint32_t)RISCV_HANDLER_AVOIDS_STACK;
    const uint32_t handler = closing_address(&squeezed->closing, original);
    const uint32_t spare = riscv_spare(features_of(squeezed));
    const uint32_t frame = squeezed->port_ram_address;
    const uint32_t end = here(squeezed) + HOOK_BYTES;
    const bool is_aside = pointer & RISCV_HANDLER_AVOIDS_STACK;
    if (is_aside && !spare)
        refuse_handler(squeezed, original, "does not start by pushing", "have it push first");
    if (is_aside) {
        put(squeezed, load_high(spare, frame + FRAME_SP));
        put(squeezed, riscv_store(RISCV_SW, RISCV_SP, spare, frame + FRAME_SP));
        /* Each low half counts from the one high half. */
        put(squeezed, riscv_code(RISCV_ADDI, RISCV_SP, spare, frame));
    } else {
        put(squeezed, riscv_code(RISCV_ADDI, RISCV_SP, RISCV_SP, -(uint32_t)PUSHED_BYTES));
    }
    put(squeezed, riscv_store(RISCV_SW, RISCV_RA, RISCV_SP, 0));
    put_jump(squeezed, RISCV_RA, is_aside ? "port_hook_aside" : "port_hook_pushed");
    put(squeezed, riscv_code(RISCV_LW, RISCV_RA, RISCV_SP, 0));
    put(squeezed, riscv_code(RISCV_LW, RISCV_SP, RISCV_SP, FRAME_SP));
    if (riscv_fixup_fits(RISCV_FIX_JUMP, handler - here(squeezed))) {
        put(squeezed, jump(squeezed, RISCV_ZERO, here(squeezed), handler));
    } else if (is_aside || !spare || (features_of(squeezed) & RISCV_SPARE_IS_CONSTANT)) {
        refuse_handler(squeezed, original, "is more than 1 MB from the runtime",
                       "put it in flash with the other code");
    } else {
        put(squeezed, load_high(spare, handler));
        put(squeezed, riscv_code(RISCV_OP_JALR, RISCV_ZERO, spare, handler));
    }
    bytes_append(&squeezed->runtime, NULL, end - here(squeezed));
}

static void put_bank(squeezed_t *squeezed, uint32_t bank)
{
    const uint32_t scratch = riscv_scratch(features_of(squeezed));
    put(squeezed, riscv_code(RISCV_LHU, scratch, scratch, 0));
    put(squeezed, riscv_code(RISCV_SLLI, scratch, scratch, 1));
    put(squeezed, riscv_code(RISCV_ADDI, RISCV_SP, RISCV_SP, -(uint32_t)RISCV_GATE_FRAME_BYTES));
    put(squeezed, riscv_store(RISCV_SW, RISCV_A0, RISCV_SP, 0));
    put(squeezed,
        load_high(RISCV_A0, FIRMWARE_NAME + (bank << (SQUEEZED_BANK_BITS + SQUEEZE_OFFSET_BITS))));
    put(squeezed, riscv_code(RISCV_ADD, RISCV_A0, RISCV_A0, scratch));
    put_jump(squeezed, RISCV_ZERO, "port_way_named");
}

static uint8_t *at_label(const squeezed_t *squeezed, const char *label)
{
    return squeezed->runtime.items +
           (linker_value(squeezed->linker, label) - squeezed->closing.runtime_address);
}

static void add_bits(const squeezed_t *squeezed, const char *label, uint32_t bits)
{
    le_put32(at_label(squeezed, label), le_get32(at_label(squeezed, label)) | bits);
}

static void write_runtime(squeezed_t *squeezed)
{
    linker_t *linker = squeezed->linker;
    const uint32_t scratch = riscv_scratch(features_of(squeezed));
    linker_define(linker, "port_miss", linker_value(linker, outer_miss(squeezed)));
    linker_define(linker, "port_miss_inside_upper", linker_value(linker, inner_miss(squeezed)));
    linker_define(linker, "port_perches", squeezed->port_ram_address + FRAME_BYTES);
    for (size_t i = 0; i < squeezed->part->handlers.count; i++)
        put_hook(squeezed, squeezed->part->handlers.items[i]);
    for (uint32_t i = 0; i < squeezed_bank_count(squeezed->image); i++)
        put_bank(squeezed, i);
    linker_write(linker, &squeezed->runtime);
    add_bits(squeezed, "port_found", riscv_code(0, scratch, 0, 0));
    add_bits(squeezed, "port_leaving", riscv_code(0, 0, scratch, 0));
    if (squeezed->part->handlers.count == 0)
        return;
    add_bits(squeezed, "port_arriving", riscv_code(0, 0, scratch, 0));
    if (features_of(squeezed) & RISCV_SPARE_IS_CONSTANT) {
        const symbol_t *gp = binary_symbol_named(squeezed->job->binary, "__global_pointer$");
        const uint32_t value = gp ? (uint32_t)gp->address : 0;
        squeezed_require(squeezed, gp != NULL);
        uint8_t *code = at_label(squeezed, "port_hook_aside");
        le_put32(code, load_high(RISCV_GP, value));
        le_put32(code + WORD_BYTES, riscv_code(RISCV_ADDI, RISCV_GP, RISCV_GP, value));
    }
}

/* The runtime has been copied into its section by now. */
static void overwrite_flash(const squeezed_t *squeezed, uint32_t address, const void *bytes,
                            size_t size_bytes)
{
    for (size_t i = 0; i < squeezed->sections.count; i++) {
        const closed_t *closed = &squeezed->sections.items[i];
        if (closed->bytes && closed->moves && address - closed->address < closed->size_bytes)
            memcpy(closed->bytes + (address - closed->address), bytes, size_bytes);
    }
}

static uint32_t jump_distance(uint32_t code)
{
    const uint32_t bits =
        (code >> 11 & 0x100000) | (code >> 20 & 0x7fe) | (code >> 9 & 0x800) | (code & 0xff000);
    return (bits ^ 0x100000) - 0x100000;
}

/* One instruction of the start-up code becomes a jump to port_reset, which zeroes the state and the
 * first chain, does what that instruction did, and jumps back. */
static void put_reset(squeezed_t *squeezed)
{
    const image_firmware_t *firmware = squeezed->image->firmware;
    if (firmware->vector_count == 0)
        fail("%s: its first instructions leave no place to clear the runtime's RAM; declare "
             "FRAGRT_RAM, and leave out --ram",
             squeezed->job->binary->path);
    const uint32_t scratch = riscv_scratch(firmware->features);
    const uint32_t place = closing_address(&squeezed->closing, firmware->vectors);
    const uint32_t start = linker_value(squeezed->linker, "port_reset");
    uint8_t *taken = squeezed_bytes_at(squeezed, firmware->vectors, WORD_BYTES);
    squeezed_require(squeezed, taken != NULL);
    if (!taken)
        return;
    const uint32_t old = le_get32(taken);
    uint32_t code[STATE_BYTES / WORD_BYTES + 5] = {
        load_high(scratch, squeezed->ram_address),
        riscv_code(RISCV_ADDI, scratch, scratch, squeezed->ram_address)};
    uint32_t count = 2;
    for (uint32_t at = 0; at <= STATE_BYTES; at += WORD_BYTES)
        code[count++] = riscv_store(RISCV_SW, RISCV_ZERO, scratch, at);
    const uint32_t at = start + WORD_BYTES * count;
    code[count] = (old & RISCV_OP_MASK) == RISCV_OP_JAL
                      ? jump(squeezed, old >> 7 & 31, at, place + jump_distance(old))
                      : old;
    code[count + 1] = jump(squeezed, RISCV_ZERO, at + WORD_BYTES, place + WORD_BYTES);
    overwrite_flash(squeezed, start, code, sizeof code);
    squeezed->redirected = (audit_range_t){firmware->vectors, WORD_BYTES};
    le_put32(taken, jump(squeezed, RISCV_ZERO, place, start));
}

/* No vector has the stack's top, but link scripts have few names for it. */
static uint32_t find_stack_top(const binary_t *binary)
{
    static const char *const names[] = {"__stack", "__stack_top", "_stack_top",  "stack_top",
                                        "_sp",     "_estack",     "_stack_start"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (binary_symbol_named(binary, names[i]))
            return (uint32_t)binary_symbol_named(binary, names[i])->address;
    return 0;
}

static void finish(squeezed_t *squeezed)
{
    const binary_t *binary = squeezed->job->binary;
    if (squeezed->has_reset_stub)
        put_reset(squeezed);
    squeezed->device.stack_top = find_stack_top(binary);
    squeezed->device.entry = closing_address(&squeezed->closing, (uint32_t)binary->header.e_entry);
}

static const char *const gates[RISCV_WAYS + 1] = {
    [RISCV_WAY_NAMED] = "port_way_named", [RISCV_WAY_RETURN] = "port_way_return"};

const squeezed_port_t riscv_port = {.processor = processor,
                                    .family = family,
                                    .relocate = riscv_relocate,
                                    .audit = &riscv_audit_port,
                                    .code_symbol = "$x",
                                    .name_base = FIRMWARE_NAME,
                                    .hook_bytes = HOOK_BYTES,
                                    .bank_bytes = BANK_BYTES,
                                    .ram_bytes = FRAME_BYTES + PERCHES_BYTES,
                                    .gates = gates,
                                    .fixup_bytes = riscv_fixup_bytes,
                                    .fixup_fits = riscv_fixup_fits,
                                    .fixup_apply = riscv_fixup_apply,
                                    .choose_parts = choose_parts,
                                    .write_runtime = write_runtime,
                                    .finish = finish};
