/* Links the runtime that a plan needs, and sets it up. */
#include <string.h>

#include "formats/base/le.h"
#include "formats/plan/plan_policy_list.h"
#include "packer/firmware/steps.h"

enum { BUFFER_BYTES_A_CHAIN = 16, STATS_BYTES = 20 };

/* A smaller buffer gives half of its chains' room to memos, as its misses cost more than its hits.
 */
enum { ROOMY_BYTES = 64 << 10 };

#define POLICY_OBJECT(constant, name) "policy_" #name,
static const char *const policy_objects[] = {PLAN_POLICIES(POLICY_OBJECT)};

static void choose_objects(linker_t *linker, const pack_job_t *job, const char *family)
{
    const bool reads = job->image->firmware->hooks[HOOK_READ] != IMAGE_NO_HOOK;
    if (job->thin) {
        linker_add(linker, family, "fifo_thin");
    } else if (pack_is_plain(job)) {
        linker_add(linker, family, reads ? "plain_read" : "plain_mapped");
    } else if (job->plan->layout.policy == PLAN_POLICY_FIFO && image_is_folded(job->image)) {
        linker_add(linker, family, reads ? "folded_read" : "folded_mapped");
    } else if (job->plan->layout.policy == PLAN_POLICY_FIFO) {
        linker_add(linker, family, reads ? "fifo_read" : "fifo_mapped");
    } else {
        linker_add(linker, family, "core");
        linker_add(linker, family, reads ? "store_read" : "store_mapped");
        linker_add(linker, family, policy_objects[job->plan->layout.policy]);
        linker_add(linker, family, "loaded");
    }
}

/* Units are whole words, so a FIFO region behaves the same without its odd bytes. The other
 * policies' runtimes align each unit themselves. */
static void align_regions(plan_layout_t *layout)
{
    if (layout->policy != PLAN_POLICY_FIFO)
        return;
    if (!plan_blueprint_bytes(layout))
        layout->buffer_bytes &= ~3U;
    for (int i = 0; i < PLAN_REGIONS; i++)
        layout->region_bytes[i] &= ~3U;
}

static void lay_out_ram(firmware_t *firmware)
{
    firmware_setup_t *setup = &firmware->setup;
    plan_layout_t *layout = &setup->layout;
    *layout = firmware->job->plan->layout;
    setup->buffer_bytes = layout->buffer_bytes;
    align_regions(layout);
    const bool shares = !firmware->job->thin && setup->buffer_bytes < ROOMY_BYTES;
    const uint32_t chain_bits =
        31 - (uint32_t)__builtin_clz(setup->buffer_bytes / BUFFER_BYTES_A_CHAIN) - shares;
    firmware->chain_bytes = (uint32_t)sizeof(uint16_t) << chain_bits;
    const uint32_t memo_bytes = shares                ? firmware->chain_bytes
                                : firmware->job->thin ? 0
                                                      : sizeof(firmware_memo_t);
    firmware->ram_bytes = firmware->runtime_sizes.ram_bytes + layout->table_bytes;
    setup->memos = firmware->job->ram_address + firmware->ram_bytes;
    setup->memo_mask = memo_bytes / (uint32_t)sizeof(firmware_memo_t) - 1;
    firmware->ram_bytes += memo_bytes + firmware->chain_bytes + IMAGE_WIDE_RECORD_BYTES;
    const uint32_t buffer = firmware->job->ram_address + firmware->ram_bytes;
    firmware->ram_bytes += setup->buffer_bytes;
    setup->start.buffer = buffer;
    setup->start.nodes = buffer - IMAGE_WIDE_RECORD_BYTES;
    setup->start.chain_mask = UINT32_MAX << chain_bits;
    setup->start.setup = runtime_label(firmware, "port_setup");
    firmware->chains =
        setup->start.nodes + (uint32_t)offsetof(firmware_record_t, next) - firmware->chain_bytes;
}

void firmware_add_runtime(firmware_t *firmware, const char *family, linker_relocate_t *relocate)
{
    const bytes_t *tables = &firmware->image->remains->moved_tables;
    flash_add(firmware, tables->items, tables->count);
    linker_t *linker = firmware->runtime = linker_new(relocate);
    choose_objects(linker, firmware->job, family);
    linker_keep(linker, "gates");
    firmware->runtime_sizes = linker_place(linker, flash_end(firmware), firmware->job->ram_address);
    linker_define(linker, "port_setup", flash_end(firmware) + firmware->runtime_sizes.code_bytes);
    linker_write(linker, &firmware->flash);
    flash_add(firmware, NULL, sizeof firmware->setup);
    lay_out_ram(firmware);
}

static void add_symbols(firmware_t *firmware)
{
    const uint32_t counts = runtime_label(firmware, "port_counts");
    const symbol_t *pointer = binary_symbol_named(firmware->job->binary, "fragrt_stats");
    uint8_t *word = pointer && pointer->size_bytes == 4
                        ? device_bytes_at(&firmware->device, pointer->address, 4)
                        : NULL;
    if (word)
        le_put32(word, counts);
    const uint32_t resident = firmware->resident_code;
    const device_symbol_t symbols[] = {
        {"fragrt_gates",
         runtime_label(firmware, "gates") + format_isa_code_bit(firmware->image->isa),
         firmware->runtime_sizes.code_bytes, STT_FUNC},
        {"fragrt_setup", runtime_label(firmware, "port_setup"), sizeof firmware->setup, STT_OBJECT},
        {"fragrt_image_id", le_get32(firmware->image->hash), 0, STT_OBJECT},
        {"fragrt_watched", runtime_label(firmware, "port_watched"), 2 * sizeof(uint32_t),
         STT_OBJECT},
        {"fragrt_slots", firmware->chains, firmware->chain_bytes, STT_OBJECT},
        {"fragrt_resident", resident, firmware->setup.entries - resident, STT_OBJECT},
        {"fragrt_entries", firmware->setup.entries, firmware->entry_rows * sizeof(firmware_entry_t),
         STT_OBJECT},
        {"fragrt_driver", firmware->setup.read, 0, STT_NOTYPE},
        {"fragrt_unit_extra_bytes",
         (firmware->image->tables.count > 0 ? 4U : 0U) -
             plan_blueprint_bytes(&firmware->setup.layout),
         0, STT_NOTYPE},
        {"fragrt_page_bytes", firmware->job->thin ? 0 : sizeof(firmware_page_t), 0, STT_NOTYPE},
        {"fragrt_counts", counts, STATS_BYTES, STT_OBJECT},
        {"fragrt_buffer", firmware->setup.start.buffer, firmware->setup.buffer_bytes, STT_OBJECT}};
    for (size_t i = 0; i < COUNT_OF(symbols); i++)
        PUSH(firmware->device.symbols, symbols[i]);
    linker_symbols_t own = linker_symbols(firmware->runtime);
    for (const linker_symbol_t *symbol = own.items; symbol < own.items + own.count; symbol++)
        if (symbol->type == STT_FUNC)
            PUSH(firmware->device.symbols,
                 (device_symbol_t){symbol->name, symbol->value, symbol->size_bytes, STT_FUNC});
    free(own.items);
}

void firmware_finish_runtime(firmware_t *firmware)
{
    const bytes_t *tables = &firmware->image->tables;
    const image_remains_t *remains = firmware->image->remains;
    if (remains->kept.count > 0) {
        const image_range_t *last = &remains->kept.items[remains->kept.count - 1];
        firmware->setup.data = firmware->setup.base + remains->kept.items[0].address;
        firmware->setup.data_bytes =
            last->address + last->size_bytes - remains->kept.items[0].address;
    }
    if (tables->count > 0)
        firmware->setup.tables = flash_add(firmware, tables->items, tables->count);
    memcpy(flash_at(firmware, runtime_label(firmware, "port_setup")), &firmware->setup,
           sizeof firmware->setup);
    add_symbols(firmware);
}
