#include "packer/squeezed/pack.h"

#include "common/fail.h"
#include "common/output.h"
#include "common/warn.h"
#include "formats/base/le.h"
#include "packer/firmware/files.h"
#include "packer/firmware/space.h"
#include "packer/squeezed/compressed.h"
#include "packer/squeezed/extras.h"
#include "packer/squeezed/steps.h"

uint32_t pack_squeezed_runtime_bytes(const image_t *image, const squeezed_port_t *port)
{
    squeezed_t squeezed = {
        .port = port, .image = image, .part = image->squeeze, .has_reset_stub = true};
    const uint32_t size_bytes = squeezed_open_runtime(&squeezed);
    linker_free(squeezed.linker);
    return size_bytes;
}

static void check_request(const squeezed_t *squeezed)
{
    const pack_job_t *job = squeezed->job;
    const plan_layout_t *layout = &job->plan->layout;
    if (job->thin)
        fail("%s: a plan for --flash takes its units from a store, and not from a server; leave "
             "out --server, or plan without --flash",
             job->binary->path);
    squeezed_require(squeezed, layout->policy == PLAN_POLICY_FIFO &&
                                   !plan_blueprint_bytes(layout) &&
                                   layout->region_bytes[0] == layout->buffer_bytes &&
                                   job->image->tables.count == 0);
    pack_check_residents(job);
    extras_check_request(squeezed);
}

static void check_size(const squeezed_t *squeezed)
{
    const closing_t *closing = &squeezed->closing;
    const uint32_t size_bytes = closing->end - closing->start;
    if (closing->excess_bytes > 0 || size_bytes > squeezed->part->budget_bytes)
        fail("%s: with this runtime it takes %u bytes more flash than its plan allows; plan it "
             "again",
             squeezed->job->binary->path,
             closing->excess_bytes ? closing->excess_bytes
                                   : size_bytes - squeezed->part->budget_bytes);
}

/* A section with no bytes after a long gap stays where it is, as it may have an address of its own.
 * If an alignment explains that gap, a link that overflowed may have pushed it out of the flash. */
static void warn_of_reservations(const squeezed_t *squeezed)
{
    enum { MOST_ALIGNMENT = 4096 };
    const binary_t *binary = squeezed->job->binary;
    const device_t *device = &squeezed->device;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        const Elf32_Shdr *section = elf32_getshdr(scn);
        const char *name = elf_strptr(binary->elf, binary->names_index, section->sh_name);
        const uint32_t address = section->sh_addr;
        if (name && section->sh_type == SHT_NOBITS && (section->sh_flags & SHF_ALLOC) &&
            section->sh_size > 0 && !binary_is_named_for_ram(name) &&
            address - device->original_end < MIN(address & -address, MOST_ALIGNMENT) &&
            address + section->sh_size - device->flash_start > squeezed->part->budget_bytes)
            warn_that("%s: %s reserves room at 0x%x, just after the image and beyond the budget, "
                      "and does not move with it; if it should, put the ALIGN in its own "
                      "definition, after the colon",
                      binary->path, name, address);
    }
}

static void show_counts(const squeezed_t *squeezed)
{
    const symbol_t *pointer = binary_symbol_named(squeezed->job->binary, "fragrt_stats");
    uint8_t *word = pointer && pointer->size_bytes == 4
                        ? squeezed_bytes_at(squeezed, (uint32_t)pointer->address, 4)
                        : NULL;
    if (word)
        le_put32(word, squeezed->ram_address);
}

static void fill_device(squeezed_t *squeezed)
{
    const squeeze_stretch_t *last =
        &squeezed->part->stretches.items[squeezed->part->flash_count - 1];
    device_t *device = &squeezed->device;
    device->flash_start = device->flash_end = squeezed->closing.start;
    device->original_end = last->address + last->old_bytes;
    for (size_t i = 0; i < squeezed->sections.count; i++) {
        const closed_t *closed = &squeezed->sections.items[i];
        if (!closed->original)
            continue;
        PUSH(device->stretches, (stretch_t){.name = closed->original->name,
                                            .kind = STRETCH_ORIGINAL,
                                            .address = closed->address,
                                            .load_address = closed->load_address,
                                            .size_bytes = closed->size_bytes,
                                            .bytes = closed->bytes,
                                            .is_code = closed->original->executable});
        if (closed->load_address >= device->flash_start &&
            closed->load_address < squeezed->closing.end)
            device->flash_end = MAX(device->flash_end, closed->load_address + closed->size_bytes);
    }
}

static void add_ram_and_store(squeezed_t *squeezed)
{
    const pack_job_t *job = squeezed->job;
    if (squeezed->has_reset_stub && squeezed->linker) {
        space_require_free(&squeezed->device, "--ram", squeezed->ram_address, squeezed->ram_bytes);
        device_add(&squeezed->device, ".fragrt.ram", STRETCH_RAM, squeezed->ram_address,
                   squeezed->ram_bytes, NULL);
    }
    if (!image_is_squeezed_with(squeezed->image, SQUEEZE_EXTRA_INNER))
        space_add_store(&squeezed->device, job->store_address, &squeezed->store,
                        squeezed->linker && !squeezed->setup.read &&
                            !squeezed->setup.read_blocking);
    extras_check_slots(squeezed);
}

static void release(squeezed_t *squeezed)
{
    for (size_t i = 0; i < squeezed->sections.count; i++)
        free(squeezed->sections.items[i].bytes);
    if (squeezed->linker)
        linker_free(squeezed->linker);
    closing_free(&squeezed->closing);
    device_free(&squeezed->device);
    free(squeezed->sections.items);
    free(squeezed->section_of);
    free(squeezed->runtime.items);
    free(squeezed->store.items);
    free(squeezed->plain_store.items);
    squeeze_compressed_free(&squeezed->compressed);
}

u32s_t pack_squeezed_stored_bytes(const pack_job_t *job, const squeezed_port_t *port)
{
    const image_squeeze_t *part = job->image->squeeze;
    squeezed_t squeezed = {.job = job,
                           .port = port,
                           .image = job->image,
                           .part = part,
                           .has_reset_stub = part->ram_bytes == 0};
    squeezed.closing = closing_new(part, squeezed_open_runtime(&squeezed));
    squeezed_place_runtime(&squeezed);
    squeezed_make_store(&squeezed);
    compressed_make(&squeezed);
    const u32s_t sizes = squeezed.compressed.stored_bytes;
    squeezed.compressed.stored_bytes = (u32s_t){0};
    release(&squeezed);
    return sizes;
}

void pack_squeezed(const pack_job_t *job, const squeezed_port_t *port)
{
    const image_squeeze_t *part = job->image->squeeze;
    const bool pages = job->image->units.count > 0;
    const bool uses_array = part->ram_bytes > 0 && !job->has_ram_address;
    squeezed_t squeezed = {.job = job,
                           .port = port,
                           .image = job->image,
                           .part = part,
                           .has_reset_stub = !uses_array,
                           .ram_address = uses_array ? part->ram_address : job->ram_address,
                           .device = {.binary = job->binary}};
    check_request(&squeezed);
    squeezed_require(&squeezed, squeezed.ram_address % 4 == 0 &&
                                    binary_bytes_at(job->binary, job->image->firmware->vectors, 8));
    squeezed.closing = closing_new(part, pages ? squeezed_open_runtime(&squeezed) : 0);
    check_size(&squeezed);
    if (pages) {
        squeezed_place_runtime(&squeezed);
        squeezed_make_store(&squeezed);
        compressed_make(&squeezed);
        squeezed_finish_store(&squeezed);
        squeezed_write_runtime(&squeezed);
    }
    squeezed_close_up(&squeezed);
    fill_device(&squeezed);
    if (pages) {
        show_counts(&squeezed);
        squeezed_list_preloads(&squeezed);
        extras_finish(&squeezed);
        port->finish(&squeezed);
    }
    if (job->output_path) {
        add_ram_and_store(&squeezed);
        if (pages)
            warn_of_reservations(&squeezed);
        squeezed.device.claim = squeezed_claim(&squeezed);
        if (pages)
            squeezed_write_elf(&squeezed);
        else
            output_stage(job->output_path, job->binary->file.items, job->binary->file.count, true);
        files_stage_images(&squeezed.device, job);
        squeezed_print_map(&squeezed);
    }
    release(&squeezed);
}
