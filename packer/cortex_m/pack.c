/* Packs Cortex-M firmware: its code leaves flash, the runtime and the resident code take the start
 * of that room, and every vector leads through the runtime. */
#include "packer/cortex_m/pack.h"

#include "common/fail.h"
#include "formats/base/le.h"
#include "formats/image/thumb_gates.h"
#include "packer/cortex_m/audit_port.h"
#include "packer/cortex_m/relocate.h"
#include "packer/cortex_m/steps.h"
#include "packer/firmware/files.h"
#include "packer/firmware/space.h"
#include "packer/firmware/steps.h"

enum { PERIPHERALS = 0x40000000, EXTERNAL_RAM = 0x60000000 };

static void check_places(const firmware_t *firmware)
{
    const char *path = firmware->job->binary->path;
    const uint32_t ram = firmware->job->ram_address;
    if (firmware->device.original_end > THUMB_FOREIGN_BIAS)
        fail("%s: its .text is where no Cortex-M runs code; link it for the chip's flash", path);
    if ((uint64_t)ram + firmware->ram_bytes > THUMB_FOREIGN_BIAS ||
        space_overlaps(ram, firmware->ram_bytes, PERIPHERALS, EXTERNAL_RAM - PERIPHERALS))
        fail("%s: a Cortex-M cannot run code from --ram 0x%x; give an address in its SRAM", path,
             ram);
}

static void print_map(const firmware_t *firmware)
{
    const bool may_lack_vtor = (firmware->image->firmware->vector_base_uses & VECTOR_BASE_STORED) &&
                               !cortex_m_has(firmware, THUMB_HAS_VTOR);
    firmware_print_map(firmware, cortex_m_has(firmware, THUMB_HAS_WIDE) ? "ARMv7-M" : "ARMv6-M",
                       may_lack_vtor
                           ? "the firmware seems to set VTOR, so it needs a processor that "
                             "has one; a Cortex-M0 has none"
                           : NULL);
}

void pack_cortex_m(const pack_job_t *job)
{
    firmware_t firmware = firmware_open(job);
    const uint32_t features = job->image->firmware->features;
    firmware_require(&firmware, !(features & THUMB_HAS_DSP) || (features & THUMB_HAS_WIDE));
    firmware.device.stack_top = le_get32(cortex_m_vectors(&firmware));
    firmware_add_runtime(&firmware, thumb_family(features), thumb_relocate);
    check_places(&firmware);
    cortex_m_set_up_gates(&firmware);
    cortex_m_add_residents(&firmware);
    cortex_m_redirect_vectors(&firmware);
    firmware_make_store(&firmware);
    firmware_finish_runtime(&firmware);
    firmware_lay_out(&firmware);
    if (job->output_path) {
        firmware.device.claim = firmware_claim(&firmware, &cortex_m_audit_port);
        files_stage(&firmware.device, job);
        print_map(&firmware);
    }
    firmware_close(&firmware);
}
