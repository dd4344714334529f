#include "packer/targets.h"

#include <stdio.h>

#include "common/fail.h"
#include "packer/cortex_m/pack.h"
#include "packer/cortex_m/squeezed_port.h"
#include "packer/riscv/port.h"
#include "packer/squeezed/pack.h"
#include "packer/x86_linux/pack.h"
#include "runtime/firmware/setup.h"

typedef struct {
    const char *name;
    format_isa_t isa;
    uint32_t max_buffer_bytes;
    bool (*takes)(const image_t *image); /* NULL if it takes every image of the ISA */
    void (*pack)(const pack_job_t *job);
    const squeezed_port_t *squeezed; /* in place of that, for a flash budget */
} target_t;

static bool has_remains(const image_t *image)
{
    return image->remains != NULL;
}

static bool is_squeezed(const image_t *image)
{
    return image->squeeze != NULL;
}

static const target_t targets[] = {
    {"Linux", FORMAT_ISA_X86_64, UINT32_MAX, NULL, pack_linux, NULL},
    {"a Cortex-M", FORMAT_ISA_THUMB, FIRMWARE_MAX_BUFFER_BYTES, has_remains, pack_cortex_m, NULL},
    {"a Cortex-M", FORMAT_ISA_THUMB, FIRMWARE_MAX_BUFFER_BYTES, is_squeezed, NULL,
     &cortex_m_squeezed_port},
    {"RV32", FORMAT_ISA_RV32, FIRMWARE_MAX_BUFFER_BYTES, is_squeezed, NULL, &riscv_port},
};

static const target_t *target_of(const pack_job_t *job)
{
    for (size_t i = 0; i < COUNT_OF(targets); i++)
        if (targets[i].isa == job->image->isa &&
            (!targets[i].takes || targets[i].takes(job->image)))
            return &targets[i];
    fail("%s: its image lacks a part that packing needs; plan it again", job->binary->path);
}

void targets_pack(const pack_job_t *job)
{
    const target_t *target = target_of(job);
    if (job->plan->layout.buffer_bytes > target->max_buffer_bytes)
        fail("%s: a buffer on %s is at most %uK; plan with a smaller --cb", job->binary->path,
             target->name, target->max_buffer_bytes >> 10);
    if (target->squeezed)
        pack_squeezed(job, target->squeezed);
    else
        target->pack(job);
}

uint32_t targets_runtime_bytes(const image_t *image)
{
    const target_t *target = targets;
    while (target->isa != image->isa || !target->squeezed)
        target++;
    return pack_squeezed_runtime_bytes(image, target->squeezed);
}

u32s_t targets_stored_bytes(binary_t *binary, const image_t *image, const plan_t *plan)
{
    const pack_job_t job = {.binary = binary, .image = image, .plan = plan};
    return pack_squeezed_stored_bytes(&job, target_of(&job)->squeezed);
}

void targets_try(const char *program_path, const image_t *image, const plan_file_t *plans)
{
    binary_t *binary = binary_open(program_path);
    const pack_job_t job = {.binary = binary, .image = image, .plan = plans->plans.items};
    targets_pack(&job);
    const target_t *target = target_of(&job);
    if (plans->plans.items[plans->plans.count - 1].layout.buffer_bytes > target->max_buffer_bytes)
        fprintf(stderr,
                "plancc: warning: %s: a buffer on %s is at most %uK, so fragpack will refuse the "
                "larger plans; pack one that is smaller\n",
                program_path, target->name, target->max_buffer_bytes >> 10);
    binary_close(binary);
}
