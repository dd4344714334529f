#include "packer/firmware/firmware.h"

#include "common/fail.h"
#include "packer/job/extra_names.h"

void firmware_require(const firmware_t *firmware, bool holds)
{
    if (!holds)
        fail("%s: its image names code that it does not have; run plancc again",
             firmware->job->binary->path);
}

uint8_t *firmware_in_file(const firmware_t *firmware, uint32_t address, uint32_t size_bytes)
{
    uint8_t *bytes = device_bytes_at(&firmware->device, address, size_bytes);
    firmware_require(firmware, bytes != NULL);
    return bytes;
}

bool firmware_is_text(const firmware_t *firmware, const section_t *section)
{
    const image_remains_t *remains = firmware->image->remains;
    const uint32_t address = (uint32_t)(section->address - firmware->image->base);
    const size_t after = COUNT_UP_TO(remains->sections, address, address);
    return section->executable && after > 0 &&
           remains->sections.items[after - 1].address == address;
}

static void check_request(const firmware_t *firmware)
{
    const pack_job_t *job = firmware->job;
    const image_t *image = job->image;
    if (!job->thin && image->firmware->hooks[HOOK_READ_BLOCKING] != IMAGE_NO_HOOK &&
        image->firmware->hooks[HOOK_READ] == IMAGE_NO_HOOK)
        fail("%s: has only fragrt_read_blocking, which needs a flash budget; plan with --flash, or "
             "define fragrt_read too",
             job->binary->path);
    extra_names_refuse(job->binary);
    if (job->thin && job->plan->layout.policy != PLAN_POLICY_FIFO)
        fail("%s: firmware that is a thin client has only the FIFO policy; plan with --scheme "
             "density, frequency or fifo",
             job->binary->path);
    if (((uint64_t)image->shape.unit_count << image->shape.offset_bits) + image->text_bytes >=
        FIRMWARE_NAMES)
        fail("%s: has too many units for the runtime; plan with grouped units", job->binary->path);
}

static void check_text_is_last(const firmware_t *firmware)
{
    const binary_t *binary = firmware->job->binary;
    const section_t *text = binary_text_section(binary);
    firmware_require(firmware, text && firmware_is_text(firmware, text));
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const uint32_t load = binary_load_address(binary, section);
        if (!firmware_is_text(firmware, section) && load > text->address &&
            load < (uint64_t)firmware->device.original_end + FIRMWARE_FLASH_REACH_BYTES)
            fail("%s: .text must come last in flash, but %s%s follows it at 0x%x; in the link "
                 "script, move .text after it, or plan with --flash, which takes any layout",
                 binary->path, load == section->address ? "" : "the initial image of ",
                 section->name, load);
    }
}

firmware_t firmware_open(const pack_job_t *job)
{
    const image_t *image = job->image;
    firmware_t firmware = {.job = job,
                           .image = image,
                           .setup = {.base = (uint32_t)image->base,
                                     .text_bytes = image->text_bytes,
                                     .start.shape = {.unit_count = image->shape.unit_count,
                                                     .token_bytes = image->shape.token_bytes,
                                                     .offset_bits = image->shape.offset_bits}},
                           .flash_start =
                               (uint32_t)(image->gate_address - image->remains->moved_tables.count),
                           .device = device_of(job->binary)};
    firmware.device.original_end = (uint32_t)image->base + image->text_bytes;
    firmware_require(&firmware, job->binary->header.e_ident[EI_CLASS] == ELFCLASS32);
    check_request(&firmware);
    pack_check_residents(job);
    check_text_is_last(&firmware);
    return firmware;
}

void firmware_close(firmware_t *firmware)
{
    linker_free(firmware->runtime);
    free(firmware->flash.items);
    free(firmware->store.items);
    device_free(&firmware->device);
}
