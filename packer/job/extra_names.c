#include "packer/job/extra_names.h"

#include "common/fail.h"
#include "formats/image/image_squeeze.h"

static const struct {
    const char *symbol, *as_written;
    uint32_t extra;
} names[EXTRA_NAME_COUNT] = {
    [EXTRA_LOG] = {"fragrt_log", "FRAGRT_LOG", SQUEEZE_EXTRA_LOG},
    [EXTRA_SELF_TEST] = {"fragrt_self_test_entry", "fragrt_self_test", SQUEEZE_EXTRA_SELF_TEST},
    [EXTRA_STORE_NAME] = {"fragrt_store_name", "fragrt_check_store or fragrt_spare_slot", 0},
    [EXTRA_LOG_HEADER] = {"fragrt_log_header", "fragrt_log_bytes", 0}};

const symbol_t *extra_names_find(const binary_t *binary, extra_name_t name)
{
    const symbol_t *symbol = binary_symbol_named(binary, names[name].symbol);
    return symbol && symbol->defined && symbol->size_bytes > 0 ? symbol : NULL;
}

uint32_t extra_names_asked(const binary_t *binary)
{
    uint32_t extras = 0;
    for (extra_name_t name = 0; name < EXTRA_NAME_COUNT; name++)
        extras |= extra_names_find(binary, name) ? names[name].extra : 0;
    return extras;
}

void extra_names_refuse(const binary_t *binary)
{
    for (extra_name_t name = 0; name < EXTRA_NAME_COUNT; name++)
        if (extra_names_find(binary, name))
            fail("%s: uses %s, which needs a flash budget; plan with --flash", binary->path,
                 names[name].as_written);
}
