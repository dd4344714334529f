/* The processor that a firmware is for, from its build attributes. */
#include <string.h>

#include "common/fail.h"
#include "partitioner/thumb/passes.h"

enum { TAG_FILE = 1, TAG_CPU_NAME = 5, TAG_ARCH = 6, TAG_PROFILE = 7, TAG_CONFORMANCE = 67 };
enum { ARCH_V7 = 10, ARCH_V6M, ARCH_V6SM, ARCH_V7EM };

/* The build attributes start with the processor's names, its architecture and its profile. */
static void read_attributes(const binary_t *binary, uint8_t *values)
{
    enum { FIRST_TAG = 16 };
    for (Elf_Scn *scn = elf_nextscn(binary->elf, NULL); scn; scn = elf_nextscn(binary->elf, scn)) {
        GElf_Shdr header;
        const Elf_Data *data = elf_rawdata(scn, NULL);
        if (!gelf_getshdr(scn, &header) || header.sh_type != SHT_ARM_ATTRIBUTES || !data ||
            data->d_size < FIRST_TAG)
            continue;
        const uint8_t *bytes = data->d_buf;
        if (memcmp(bytes + 5, "aeabi", 6) != 0 || bytes[11] != TAG_FILE)
            continue;
        for (size_t at = FIRST_TAG; at + 1 < data->d_size;) {
            const uint8_t tag = bytes[at++];
            if (tag == TAG_ARCH || tag == TAG_PROFILE)
                values[tag] = bytes[at++];
            else if (tag <= TAG_CPU_NAME || tag == TAG_CONFORMANCE)
                at += strnlen((const char *)bytes + at, data->d_size - at) + 1;
            else
                return;
        }
    }
}

uint32_t thumb_features(const binary_t *binary)
{
    uint8_t values[TAG_PROFILE + 1] = {0};
    read_attributes(binary, values);
    const uint8_t arch = values[TAG_ARCH];
    if (values[TAG_PROFILE] != 'M' || arch < ARCH_V7 || arch > ARCH_V7EM)
        fail("%s: its build attributes do not say ARMv6-M or ARMv7-M; build it with -mcpu for a "
             "Cortex-M0, M3, M4 or M7",
             binary->path);
    return (arch == ARCH_V7 || arch == ARCH_V7EM ? THUMB_HAS_WIDE | THUMB_HAS_VTOR : 0U) |
           (arch == ARCH_V7EM ? THUMB_HAS_DSP : 0U);
}
