#include "packer/firmware/files.h"

#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "packer/firmware/device_formats.h"

static void write_pair(const device_t *device, const pack_job_t *job, const char *prefix,
                       const char *extension,
                       void (*write)(const device_t *, const char *, const char *))
{
    if (!prefix || output_is_discarded(prefix))
        return;
    char *paths[] = {output_beside(prefix, memory_format("%s.flash.%s", prefix, extension)),
                     memory_format("%s.store.%s", prefix, extension)};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        output_refuse_input(paths[i], job->binary->path);
        if (strcmp(paths[i], job->output_path) == 0)
            fail_usage("%s is named twice; give -o another name", paths[i]);
    }
    write(device, paths[0], paths[1]);
    free(paths[0]);
    free(paths[1]);
}

void files_stage(const device_t *device, const pack_job_t *job)
{
    device_write_elf(device, job->output_path);
    files_stage_images(device, job);
}

void files_stage_images(const device_t *device, const pack_job_t *job)
{
    write_pair(device, job, job->raw_prefix, "bin", device_write_raw);
    write_pair(device, job, job->hex_prefix, "hex", device_write_hex);
    device_t with_family = *device;
    with_family.uf2_family = job->uf2_family;
    write_pair(&with_family, job, job->uf2_prefix, "uf2", device_write_uf2);
}
