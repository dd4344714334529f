#include "formats/base/container.h"

#include <string.h>
#include <sys/stat.h>

#include "common/fail.h"
#include "common/input.h"
#include "formats/base/le.h"

static const struct {
    const char *magic, *article, *name, *maker;
} kinds[] = {
    [FORMAT_PROFILE] = {FORMAT_PROFILE_MAGIC, "a", "profile", "fragprof"},
    [FORMAT_IMAGE] = {FORMAT_IMAGE_MAGIC, "an", "image", "plancc or fragpart"},
    [FORMAT_PLAN] = {FORMAT_PLAN_MAGIC, "a", "plan", "plancc"},
    [FORMAT_MISSES] = {FORMAT_MISSES_MAGIC, "a", "miss log", "fragserve"},
    [FORMAT_TALLY] = {FORMAT_TALLY_MAGIC, "a", "device log", "the device"},
};

format_kind_t format_kind_of(const uint8_t *data, size_t size_bytes)
{
    format_kind_t kind = FORMAT_PROFILE;
    while (kind < FORMAT_UNKNOWN && (size_bytes < FORMAT_MAGIC_BYTES ||
                                     memcmp(data, kinds[kind].magic, FORMAT_MAGIC_BYTES) != 0))
        kind++;
    return kind;
}

void format_refuse_stranger(const char *path, format_kind_t kind, const char *named_after)
{
    struct stat status;
    uint8_t start[FORMAT_PREFIX_BYTES];
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0 &&
        format_kind_of(start, input_peek(path, start, sizeof start)) != kind)
        fail("%s: would be replaced by the %s of %s, and is not one; move it, or choose another "
             "output name",
             path, kinds[kind].name, named_after);
}

uint32_t format_expect(const char *path, const uint8_t *data, size_t size_bytes, format_kind_t kind,
                       uint32_t newest_version)
{
    const char *article = kinds[kind].article;
    const char *name = kinds[kind].name;
    const format_kind_t found = format_kind_of(data, size_bytes);
    if (found == FORMAT_UNKNOWN)
        fail("%s: %s %s %s; give a file written by %s", path,
             size_bytes == 0 ? "is empty, not" : "is not", article, name, kinds[kind].maker);
    if (found != kind)
        fail("%s: is %s %s, not %s %s; check the order of the arguments", path,
             kinds[found].article, kinds[found].name, article, name);
    if (size_bytes < FORMAT_PREFIX_BYTES)
        format_damaged(path, kind, "cut short");
    const uint32_t version = le_get32(data + FORMAT_MAGIC_BYTES);
    if (version == 0)
        format_damaged(path, kind, "version 0");
    if (version > newest_version)
        fail("%s: %s version %u is newer than this release reads (%u); upgrade plancc", path, name,
             version, newest_version);
    return version;
}

void format_damaged(const char *path, format_kind_t kind, const char *detail)
{
    fail("%s: damaged %s (%s); make it again with %s", path, kinds[kind].name, detail,
         kinds[kind].maker);
}

static const struct {
    const char *name;
    bool is_firmware;
    uint32_t code_bit;
} isas[] = {[FORMAT_ISA_X86_64] = {"x86-64", false, 0},
            [FORMAT_ISA_THUMB] = {"thumb", true, 1},
            [FORMAT_ISA_RV32] = {"rv32", true, 0}};

const char *format_isa_name(uint32_t isa)
{
    return isa < sizeof isas / sizeof *isas ? isas[isa].name : NULL;
}

bool format_isa_is_firmware(format_isa_t isa)
{
    return isas[isa].is_firmware;
}

uint32_t format_isa_code_bit(format_isa_t isa)
{
    return isas[isa].code_bit;
}
