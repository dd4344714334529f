/* Where everything goes in the device's memory, and the checks that it all fits. */
#include <string.h>

#include "common/fail.h"
#include "packer/firmware/space.h"
#include "packer/firmware/steps.h"

/* Of a section of code only the data stays. The rest is wiped from the file too. */
static void add_kept_data(firmware_t *firmware, const section_t *section)
{
    const image_remains_t *remains = firmware->image->remains;
    uint8_t *bytes =
        firmware->device.file.items + (section->bytes - firmware->job->binary->file.items);
    uint32_t wiped = 0;
    for (size_t i = 0; i < remains->kept.count; i++) {
        const uint64_t start = firmware->image->base + remains->kept.items[i].address;
        const uint64_t first = MAX(start, section->address);
        const uint64_t end =
            MIN(start + remains->kept.items[i].size_bytes, section->address + section->size_bytes);
        if (first >= end)
            continue;
        memset(bytes + wiped, 0, first - section->address - wiped);
        wiped = (uint32_t)(end - section->address);
        device_add(&firmware->device, ".fragrt.data", STRETCH_FLASH, (uint32_t)first, end - first,
                   bytes + (first - section->address));
    }
    memset(bytes + wiped, 0, section->size_bytes - wiped);
}

static void add_sections(firmware_t *firmware)
{
    const binary_t *binary = firmware->job->binary;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        if (firmware_is_text(firmware, section))
            add_kept_data(firmware, section);
        else
            device_keep(&firmware->device, section);
    }
}

static void find_flash(firmware_t *firmware)
{
    device_t *device = &firmware->device;
    device->flash_start = firmware->flash_start;
    device->flash_end = device->flash_start + (uint32_t)firmware->flash.count;
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        if (stretch->load_address < device->original_end &&
            (uint64_t)stretch->load_address + FIRMWARE_FLASH_REACH_BYTES > firmware->image->base) {
            device->flash_start = MIN(device->flash_start, stretch->load_address);
            device->flash_end = MAX(device->flash_end, stretch->load_address + stretch->size_bytes);
        }
    }
}

static void add_flash(firmware_t *firmware)
{
    device_t *device = &firmware->device;
    const bytes_t *flash = &firmware->flash;
    const char *name = space_occupant(device, firmware->flash_start, (uint32_t)flash->count);
    if (name)
        fail("%s: the runtime's %zu bytes at 0x%x overlap %s; move that in the link script",
             device->binary->path, flash->count, firmware->flash_start, name);
    device_add(device, ".fragrt", STRETCH_FLASH, firmware->flash_start, flash->count, flash->items);
    device->stretches.items[device->stretches.count - 1].is_code = true;
}

static void add_ram(firmware_t *firmware)
{
    const uint32_t ram = firmware->job->ram_address;
    space_require_free(&firmware->device, "--ram", ram, firmware->ram_bytes);
    if (space_overlaps(ram, firmware->ram_bytes, firmware->image->base,
                       firmware->image->text_bytes + 2))
        fail(
            "%s: the %u bytes at --ram 0x%x overlap the addresses of .text; give an address in RAM",
            firmware->job->binary->path, firmware->ram_bytes, ram);
    device_add(&firmware->device, ".fragrt.ram", STRETCH_RAM, ram, firmware->ram_bytes, NULL);
}

void firmware_lay_out(firmware_t *firmware)
{
    const pack_job_t *job = firmware->job;
    add_sections(firmware);
    find_flash(firmware);
    add_flash(firmware);
    space_warn_of_growth(&firmware->device,
                         firmware->image->remains->kept.count > 0
                             ? "link data before .text, or plan with --flash"
                             : "too little can be paged to pay for the runtime, so plan with "
                               "--flash, keep less --resident, or leave it unpacked");
    if (!job->output_path)
        return;
    add_ram(firmware);
    if (!job->thin)
        space_add_store(&firmware->device, job->store_address, &firmware->store,
                        !firmware->setup.read);
}
