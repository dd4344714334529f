/* Links the runtime that a squeezed firmware needs, and lays out its RAM. */
#include "common/fail.h"
#include "formats/base/le.h"
#include "packer/squeezed/compressed.h"
#include "packer/squeezed/extras.h"
#include "packer/squeezed/steps.h"

enum { BUFFER_BYTES_A_CHAIN = 128, WORD_BYTES = 4 };

static uint32_t aligned(uint32_t value, uint32_t alignment)
{
    return (value + alignment - 1) & ~(alignment - 1);
}

static bool has_hook(const squeezed_t *squeezed, image_hook_t hook)
{
    return squeezed->image->firmware->hooks[hook] != IMAGE_NO_HOOK;
}

uint32_t squeezed_open_runtime(squeezed_t *squeezed)
{
    const image_t *image = squeezed->image;
    const char *family = squeezed->port->family(image->firmware->features);
    linker_t *linker = squeezed->linker = linker_new(squeezed->port->relocate);
    linker_add(linker, family, "squeezed_core");
    if (has_hook(squeezed, HOOK_READ))
        linker_add(linker, family, "squeezed_store_read");
    else if (!has_hook(squeezed, HOOK_READ_BLOCKING))
        linker_add(linker, family, "squeezed_store_mapped");
    if (has_hook(squeezed, HOOK_READ_BLOCKING))
        linker_add(linker, family, "squeezed_store_blocking");
    squeezed->port->choose_parts(squeezed);
    if (squeezed->part->facts & SQUEEZE_PRELOADS)
        linker_keep(linker, "squeezed_preload");
    extras_link(squeezed, family);
    squeezed->extras_bytes += compressed_flash_bytes(image);
    squeezed->code_bytes = linker_place(linker, 0, 0).code_bytes;
    squeezed->table_bytes =
        aligned((uint32_t)(sizeof squeezed->setup + sizeof(uint32_t) * squeezed_bank_count(image) +
                           sizeof(uint16_t) * (image->units.count + 1)),
                WORD_BYTES) +
        squeezed->extras_bytes;
    return squeezed_code_address(squeezed) - squeezed->closing.runtime_address +
           squeezed->code_bytes + squeezed->table_bytes;
}

static void lay_out_ram(squeezed_t *squeezed)
{
    squeezed_setup_t *setup = &squeezed->setup;
    uint32_t largest_bytes = 0;
    for (size_t i = 0; i < squeezed->image->units.count; i++)
        largest_bytes = MAX(largest_bytes, image_loaded_bytes(squeezed->image, i));
    setup->buffer_bytes = squeezed->job->plan->layout.buffer_bytes;
    setup->chain_count = 1U << (31 - __builtin_clz(setup->buffer_bytes / BUFFER_BYTES_A_CHAIN));
    setup->granules = squeezed->ram_address + STATE_BYTES +
                      setup->chain_count * (uint32_t)sizeof(squeezed_chain_t);
    setup->buffer = aligned(
        setup->granules + ((setup->buffer_bytes - 1) >> SQUEEZED_GRANULE_BITS) + 1, WORD_BYTES);
    uint32_t end = extras_place_ram(squeezed, setup->buffer + setup->buffer_bytes);
    if (squeezed->port->ram_bytes > 0 && squeezed->part->handlers.count > 0) {
        squeezed->port_ram_address = aligned(end, 2 * WORD_BYTES);
        end = squeezed->port_ram_address + squeezed->port->ram_bytes;
    }
    if (has_hook(squeezed, HOOK_READ_BLOCKING)) {
        setup->staging = aligned(end, SQUEEZED_LINE_BYTES);
        setup->staging_bytes =
            aligned(extras_largest_read(squeezed, largest_bytes), SQUEEZED_LINE_BYTES);
        end = setup->staging + 2 * setup->staging_bytes;
    }
    squeezed->ram_bytes = end - squeezed->ram_address;
    if (!squeezed->has_reset_stub && squeezed->ram_bytes > squeezed->part->ram_bytes)
        fail("%s: its array for the runtime has %u bytes, and needs %u; declare it with "
             "FRAGRT_RAM%s(%u), or plan with a smaller --cb",
             squeezed->job->binary->path, squeezed->part->ram_bytes, squeezed->ram_bytes,
             has_hook(squeezed, HOOK_READ_BLOCKING) ? "_BLOCKING" : "", setup->buffer_bytes);
}

static uint32_t hook_pointer(const squeezed_t *squeezed, image_hook_t hook)
{
    return has_hook(squeezed, hook)
               ? squeezed_pointer(squeezed, squeezed->image->firmware->hooks[hook] |
                                                format_isa_code_bit(squeezed->image->isa))
               : 0;
}

void squeezed_place_runtime(squeezed_t *squeezed)
{
    squeezed_setup_t *setup = &squeezed->setup;
    const uint32_t setup_address = squeezed_code_address(squeezed) + squeezed->code_bytes;
    squeezed_require(
        squeezed, linker_place(squeezed->linker, squeezed_code_address(squeezed), 0).code_bytes ==
                      squeezed->code_bytes);
    lay_out_ram(squeezed);
    setup->unit_count = (uint32_t)squeezed->image->units.count;
    setup->bank_starts = setup_address + (uint32_t)sizeof *setup;
    setup->starts =
        setup->bank_starts + (uint32_t)sizeof(uint32_t) * squeezed_bank_count(squeezed->image);
    setup->store = squeezed->job->store_address + (uint32_t)sizeof(store_header_t);
    setup->read = hook_pointer(squeezed, HOOK_READ);
    setup->read_blocking = hook_pointer(squeezed, HOOK_READ_BLOCKING);
    setup->error = hook_pointer(squeezed, HOOK_ERROR);
    const symbol_t *forbidding = binary_symbol_named(squeezed->job->binary, "fragrt_forbidding");
    setup->forbidding = forbidding ? (uint32_t)forbidding->address : 0;
    linker_define(squeezed->linker, "squeezed_name_base", squeezed->port->name_base);
    extras_place(squeezed, setup_address + squeezed->table_bytes - squeezed->extras_bytes);
    compressed_place(squeezed, setup_address + squeezed->table_bytes);
    linker_define(squeezed->linker, "squeezed_setup", setup_address);
    linker_define(squeezed->linker, "squeezed_state", squeezed->ram_address);
    linker_define(squeezed->linker, "squeezed_granules", setup->granules);
    linker_define(squeezed->linker, "squeezed_buffer", setup->buffer);
    linker_define(squeezed->linker, "squeezed_buffer_bytes", setup->buffer_bytes);
}

static void add_symbols(squeezed_t *squeezed)
{
    const squeezed_setup_t *setup = &squeezed->setup;
    const uint32_t code_bit = format_isa_code_bit(squeezed->image->isa);
    const uint32_t code = squeezed_code_address(squeezed);
    const device_symbol_t symbols[] = {
        {"fragrt_hooks", squeezed_hook_address(squeezed, 0) + code_bit,
         squeezed_bank_address(squeezed, 0) - squeezed_hook_address(squeezed, 0), STT_FUNC},
        {"fragrt_banks", squeezed_bank_address(squeezed, 0) + code_bit,
         code - squeezed_bank_address(squeezed, 0), STT_FUNC},
        {"fragrt_gates", code + code_bit, squeezed->code_bytes, STT_FUNC},
        {"fragrt_setup", code + squeezed->code_bytes, sizeof *setup, STT_OBJECT},
        {"fragrt_units", setup->bank_starts, squeezed->table_bytes - (uint32_t)sizeof *setup,
         STT_OBJECT},
        {"fragrt_image_id", le_get32(squeezed->image->hash), 0, STT_OBJECT},
        {"fragrt_program_id", le_get32(squeezed->image->program_hash), 0, STT_OBJECT},
        {"fragrt_counts", squeezed->ram_address, STATE_BUFFER_BYTES + WORD_BYTES, STT_OBJECT},
        {"fragrt_watched", squeezed->ram_address + (uint32_t)offsetof(squeezed_state_t, watched),
         2 * WORD_BYTES, STT_OBJECT},
        {"fragrt_slots", squeezed->ram_address + STATE_BYTES,
         setup->chain_count * (uint32_t)sizeof(squeezed_chain_t), STT_OBJECT},
        {"fragrt_buffer", setup->buffer, setup->buffer_bytes, STT_OBJECT}};
    for (size_t i = 0; i < COUNT_OF(symbols); i++)
        PUSH(squeezed->device.symbols, symbols[i]);
}

void squeezed_write_runtime(squeezed_t *squeezed)
{
    bytes_t *runtime = &squeezed->runtime;
    squeezed->port->write_runtime(squeezed);
    bytes_append(runtime, &squeezed->setup, sizeof squeezed->setup);
    squeezed_append_starts(squeezed, NULL);
    extras_write(squeezed);
    compressed_write(squeezed);
    squeezed_require(squeezed, runtime->count == squeezed->closing.runtime_bytes);
    add_symbols(squeezed);
}
