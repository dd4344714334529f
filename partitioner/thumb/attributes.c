/* The processor that a firmware is for, from its build attributes. */
#include <string.h>

#include "common/fail.h"
#include "formats/base/le.h"
#include "partitioner/thumb/passes.h"

enum {
    TAG_FILE = 1,
    TAG_CPU_NAME = 5,
    TAG_ARCH,
    TAG_PROFILE,
    TAG_COMPATIBILITY = 32, /* a number and a string; after it, the odd tags are strings */
    TAG_DSP = 46,
    TAG_VECTORS = 48,
    TAG_BRANCH_TARGETS = 74,
    TAG_SIGNED_RETURNS = 76,
    TAG_COUNT
};
enum { ARCH_V7 = 10, ARCH_V6M, ARCH_V6SM, ARCH_V7EM, ARCH_V8_BASE = 16, ARCH_V8, ARCH_V81 = 21 };

/* Every value that matters here is below 128, and so takes one byte. */
static void read_tags(const uint8_t *bytes, size_t size_bytes, uint8_t *values)
{
    for (size_t at = 0; at + 1 < size_bytes && bytes[at] < 0x80;) {
        const uint8_t tag = bytes[at++];
        const bool is_string = tag <= TAG_CPU_NAME || (tag > TAG_COMPATIBILITY && tag % 2 == 1);
        if (!is_string && tag < TAG_COUNT)
            values[tag] = bytes[at];
        for (bool goes_on = !is_string; goes_on && at < size_bytes;)
            goes_on = bytes[at++] & 0x80;
        if (is_string || tag == TAG_COMPATIBILITY)
            at += strnlen((const char *)bytes + at, size_bytes - at) + 1;
    }
}

static void read_attributes(const binary_t *binary, uint8_t *values)
{
    enum { VENDOR = 5, SCOPE = 11, FIRST_TAG = 16 };
    for (Elf_Scn *scn = elf_nextscn(binary->elf, NULL); scn; scn = elf_nextscn(binary->elf, scn)) {
        GElf_Shdr header;
        const Elf_Data *data = elf_rawdata(scn, NULL);
        if (!gelf_getshdr(scn, &header) || header.sh_type != SHT_ARM_ATTRIBUTES || !data ||
            data->d_size < FIRST_TAG)
            continue;
        const uint8_t *bytes = data->d_buf;
        const size_t end = MIN(data->d_size, SCOPE + (size_t)le_get32(bytes + SCOPE + 1));
        if (memcmp(bytes + VENDOR, "aeabi", 6) == 0 && bytes[SCOPE] == TAG_FILE && end > FIRST_TAG)
            read_tags(bytes + FIRST_TAG, end - FIRST_TAG, values);
    }
}

uint32_t thumb_features(const binary_t *binary)
{
    uint8_t values[TAG_COUNT] = {0};
    read_attributes(binary, values);
    const uint8_t arch = values[TAG_ARCH];
    const bool is_v8 = arch == ARCH_V8_BASE || arch == ARCH_V8 || arch == ARCH_V81;
    const bool is_wide = arch == ARCH_V7 || arch == ARCH_V7EM || (is_v8 && arch != ARCH_V8_BASE);
    if (values[TAG_PROFILE] != 'M' || (!is_v8 && (arch < ARCH_V7 || arch > ARCH_V7EM)))
        fail("%s: its build attributes do not say ARMv6-M, ARMv7-M or ARMv8-M; build it with -mcpu "
             "for a Cortex-M",
             binary->path);
    if (is_v8 && (values[TAG_BRANCH_TARGETS] || values[TAG_SIGNED_RETURNS]))
        fail("%s: uses %s, which paged code cannot; build it with -mbranch-protection=none",
             binary->path,
             values[TAG_BRANCH_TARGETS] ? "branch target identification"
                                        : "signed return addresses");
    const bool has_vectors = is_v8 && values[TAG_VECTORS];
    return (is_wide ? THUMB_HAS_WIDE | THUMB_HAS_VTOR : 0U) | (is_v8 ? THUMB_HAS_V8 : 0U) |
           (arch == ARCH_V7EM || (is_v8 && is_wide && values[TAG_DSP]) ? THUMB_HAS_DSP : 0U) |
           (has_vectors ? THUMB_HAS_VECTORS : 0U);
}
