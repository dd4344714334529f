/* Packs Cortex-M firmware: its code leaves flash, the runtime and the resident code take the start
 * of that room, and every vector leads through the runtime. The firmware is surveyed again, for
 * the code that stays is in no image. */
#include "packer/cortex_m.h"

#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "formats/base/le.h"
#include "partitioner/load/load.h"

enum { BUFFER_BYTES_A_CHAIN = 16, STATS_BYTES = 20 };

static void check_request(const firmware_t *firmware)
{
    const pack_job_t *job = firmware->job;
    const image_t *image = job->image;
    const char *path = job->binary->path;
    if (job->plan->layout.buffer_bytes > CORTEX_M_MAX_BUFFER_BYTES)
        fail("%s: a buffer on a Cortex-M is at most %dK; plan with a smaller --cb", path,
             CORTEX_M_MAX_BUFFER_BYTES >> 10);
    if (job->thin && job->plan->layout.policy != PLAN_POLICY_FIFO)
        fail("%s: a thin client on a Cortex-M has only the FIFO policy; plan with --scheme "
             "density, frequency or fifo",
             path);
    if (((uint64_t)image->shape.unit_count << image->shape.offset_bits) + image->text_bytes >=
        CORTEX_M_NAMES)
        fail("%s: has too many units for the Cortex-M runtime; plan with grouped units", path);
    if (image->gate_address != firmware->program->gate_address ||
        image->base != firmware->program->base ||
        image->text_bytes != firmware->program->text_bytes)
        fail("%s: its image was made by another version of plancc; plan it again", path);
}

/* Which code is paged was settled when the image was made. */
static void check_residents(const firmware_t *firmware)
{
    const program_t *program = firmware->program;
    const char *names = firmware->job->resident_names;
    if (!names)
        return;
    program_t *wished =
        program_load_keeping(program->binary->path, NULL, 0, names, firmware->job->image);
    if (wished->blocks.count != program->blocks.count)
        fail("%s: its plan pages code that --resident %s asks to keep; give that option to plancc, "
             "and pack again",
             program->binary->path, names);
    program_free(wished);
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

/* The gate reads a chain's first node by the chain's number, and adds a node to gate_buffer to get
 * the code's address with the Thumb bit. */
static void lay_out_ram(firmware_t *firmware)
{
    cortex_m_setup_t *setup = &firmware->setup;
    plan_layout_t *layout = &setup->layout;
    *layout = firmware->job->plan->layout;
    setup->buffer_bytes = layout->buffer_bytes;
    align_regions(layout);
    const uint32_t chain_bits =
        31 - (uint32_t)__builtin_clz(setup->buffer_bytes / BUFFER_BYTES_A_CHAIN);
    firmware->chain_bytes = (uint32_t)sizeof(uint16_t) << chain_bits;
    firmware->ram_bytes = firmware->runtime.variables_bytes + layout->table_bytes +
                          firmware->chain_bytes + IMAGE_WIDE_RECORD_BYTES;
    const uint32_t buffer = firmware->job->ram_address + firmware->ram_bytes;
    firmware->ram_bytes += setup->buffer_bytes;
    setup->start.buffer = buffer;
    setup->start.nodes = buffer - IMAGE_WIDE_RECORD_BYTES;
    setup->start.chain_mask = UINT32_MAX << chain_bits;
    setup->start.setup = label(firmware, "port_setup");
    firmware->chains =
        setup->start.nodes + (uint32_t)offsetof(cortex_m_record_t, next) - firmware->chain_bytes;
    le_put32(in_flash(firmware, label(firmware, "gate_chains")), firmware->chains);
    le_put32(in_flash(firmware, label(firmware, "gate_buffer")), buffer + 1);
    uint8_t *hash = in_flash(firmware, label(firmware, "gate_hash"));
    if (thumb_is_wide(firmware->survey))
        hash[2] = (uint8_t)((hash[2] & 0xe0U) | (chain_bits - 1)); /* the width of a ubfx */
    else
        le_put32(hash, firmware->chain_bytes - 2);
}

/* runtime/cortex_m/far_exits.inc */
static void set_up_far_exits(const firmware_t *firmware)
{
    enum { SHIFT_AMOUNT = 6, SHIFTS = 2 };
    if (thumb_is_wide(firmware->survey) || firmware->setup.layout.policy != PLAN_POLICY_FIFO)
        return;
    if (firmware->setup.buffer_bytes <= SHORT_REACH_BYTES)
        le_put(in_flash(firmware, label(firmware, "gate_far")), THUMB_NOP, 2);
    uint8_t *shift = in_flash(firmware, label(firmware, "gate_offset_bits"));
    for (int i = 0; i < SHIFTS; i++, shift += 2)
        le_put(shift,
               le_get16(shift) + ((firmware->setup.start.shape.offset_bits - 1U) << SHIFT_AMOUNT),
               2);
}

/* fragrt_read may change them. Only a processor that has them may be asked to write them. */
static void restore_ge_flags(const firmware_t *firmware)
{
    enum { MSR_WRITES_GE = 0x04 };
    if (firmware->survey->features & THUMB_HAS_DSP)
        in_flash(firmware, label(firmware, "gate_flags"))[3] |= MSR_WRITES_GE;
}

static void show_counts(firmware_t *firmware)
{
    const uint32_t counts = cortex_m_runtime_counts(&firmware->runtime);
    const symbol_t *pointer = binary_symbol_named(firmware->program->binary, "fragrt_stats");
    if (pointer && pointer->size_bytes == 4 && in_file(firmware, pointer->address))
        le_put32(in_file(firmware, pointer->address), counts);
    const uint32_t resident = label(firmware, "port_setup") + sizeof firmware->setup;
    const device_symbol_t symbols[] = {
        {"fragrt_gates", firmware->runtime.code_address + 1, (uint32_t)firmware->runtime.code.count,
         STT_FUNC},
        {"fragrt_setup", label(firmware, "port_setup"), sizeof firmware->setup, STT_OBJECT},
        {"fragrt_image_id", le_get32(firmware->job->image->hash), 0, STT_OBJECT},
        {"fragrt_reset", label(firmware, "port_start"), 0, STT_FUNC},
        {"fragrt_arrived", label(firmware, "fragrt_index_add"), 0, STT_FUNC},
        {"fragrt_leaving", label(firmware, "fragrt_index_remove"), 0, STT_FUNC},
        {"fragrt_slots", firmware->chains, firmware->chain_bytes, STT_OBJECT},
        {"fragrt_resident", resident, firmware->setup.entries - resident, STT_OBJECT},
        {"fragrt_entries", firmware->setup.entries, firmware->entry_rows * sizeof(cortex_m_entry_t),
         STT_OBJECT},
        {"fragrt_counts", counts, STATS_BYTES, STT_OBJECT},
        {"fragrt_buffer", firmware->setup.start.buffer, firmware->setup.buffer_bytes, STT_OBJECT}};
    for (size_t i = 0; i < COUNT_OF(symbols); i++)
        PUSH(firmware->device.symbols, symbols[i]);
}

static void write_pair(const firmware_t *firmware, const char *prefix, const char *extension,
                       void (*write)(const device_t *, const char *, const char *))
{
    if (!prefix)
        return;
    char *paths[] = {memory_format("%s.flash.%s", prefix, extension),
                     memory_format("%s.store.%s", prefix, extension)};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        output_refuse_input(paths[i], firmware->job->binary->path);
        if (strcmp(paths[i], firmware->job->output_path) == 0)
            fail_usage("%s is named twice; give -o another name", paths[i]);
    }
    write(&firmware->device, paths[0], paths[1]);
    free(paths[0]);
    free(paths[1]);
}

static void fill_flash(firmware_t *firmware)
{
    const survey_t *survey = firmware->survey;
    add_to_flash(firmware, survey->moved_tables.items, survey->moved_tables.count);
    add_to_flash(firmware, firmware->runtime.code.items, firmware->runtime.code.count);
    const uint32_t setup = add_to_flash(firmware, NULL, sizeof firmware->setup);
    lay_out_ram(firmware);
    set_up_far_exits(firmware);
    restore_ge_flags(firmware);
    cortex_m_add_residents(firmware);
    cortex_m_redirect_vectors(firmware);
    const bytes_t *tables = &firmware->job->image->tables;
    if (tables->count > 0)
        firmware->setup.tables = add_to_flash(firmware, tables->items, tables->count);
    memcpy(in_flash(firmware, setup), &firmware->setup, sizeof firmware->setup);
}

void pack_cortex_m(const pack_job_t *job)
{
    program_t *program = program_load_keeping(job->binary->path, NULL, 0, NULL, job->image);
    firmware_t firmware = {.job = job,
                           .program = program,
                           .survey = program->isa_data,
                           .setup = {.base = (uint32_t)program->base,
                                     .text_bytes = program->text_bytes,
                                     .start.shape = {.unit_count = job->image->shape.unit_count,
                                                     .token_bytes = job->image->shape.token_bytes,
                                                     .offset_bits = job->image->shape.offset_bits}},
                           .device = {.binary = program->binary}};
    check_request(&firmware);
    check_residents(&firmware);
    cortex_m_check_text_is_last(&firmware);
    bytes_append(&firmware.device.file, program->binary->file.items, program->binary->file.count);
    firmware.runtime = cortex_m_runtime_open(job, thumb_is_wide(firmware.survey),
                                             binary_symbol_named(program->binary, "fragrt_read"),
                                             (uint32_t)program->gate_address, job->ram_address);
    if (!job->thin)
        firmware.store = cortex_m_store(job, &firmware.setup);
    fill_flash(&firmware);
    show_counts(&firmware);
    cortex_m_lay_out(&firmware);
    device_write_elf(&firmware.device, job->output_path);
    write_pair(&firmware, job->raw_prefix, "bin", device_write_raw);
    write_pair(&firmware, job->hex_prefix, "hex", device_write_hex);
    cortex_m_print_map(&firmware);
    cortex_m_runtime_close(&firmware.runtime);
    free(firmware.flash.items);
    free(firmware.store.items);
    free(firmware.device.file.items);
    free(firmware.device.stretches.items);
    free(firmware.device.symbols.items);
    program_free(program);
}
