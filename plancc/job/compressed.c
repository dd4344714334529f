/* Units are compressed as they are linked, and an inner store moves what comes after it, which
 * changes the addresses in them. So its room is measured until it holds, with a little to spare. */
#include "plancc/job/compressed.h"

#include "common/fail.h"
#include "formats/image/image_firmware.h"
#include "formats/image/image_squeeze.h"
#include "formats/image/squeeze_codec.h"
#include "formats/image/store_layout.h"
#include "packer/job/extra_names.h"
#include "packer/targets.h"
#include "plancc/sim/firmware.h"

enum { SPARE_DIVISOR = 256, LEAST_SPARE_BYTES = 32 };

void compressed_prepare(job_t *job)
{
    request_t *request = &job->request;
    const binary_t *binary = job->program->binary;
    if (!(request->extras & SQUEEZE_EXTRA_COMPRESSED))
        return;
    if (extra_names_asked(binary) & SQUEEZE_EXTRA_SELF_TEST)
        fail("%s: has the self-test, which is for a plain store; plan without --compress and "
             "--inner-store",
             binary->path);
    request->search.most_unit_bytes =
        MIN(request->search.most_unit_bytes, SQUEEZE_CODEC_UNIT_BYTES);
    request->cost.will_compress = true;
    if (!(request->extras & SQUEEZE_EXTRA_INNER))
        return;
    if (binary_symbol_named(binary, image_hook_names[HOOK_READ]) ||
        binary_symbol_named(binary, image_hook_names[HOOK_READ_BLOCKING]))
        fail("%s: has a driver for an external store; leave out that or --inner-store",
             binary->path);
    firmware_use_inner_store(&request->cost);
    if (request->search.kind == UNITS_KIND_COUNT) /* whole functions have fewest exits to store */
        request->search.kind = UNITS_FUNCTION;
}

void compressed_measure(const job_t *job, const outcome_t *outcome)
{
    const image_t *image = outcome->image;
    image_squeeze_t *part = image->squeeze;
    while (image_is_squeezed_with(image, SQUEEZE_EXTRA_COMPRESSED) && image->units.count > 0) {
        free(part->stored_bytes.items);
        part->stored_bytes =
            targets_stored_bytes(job->program->binary, image, outcome->file->plans.items);
        uint32_t size_bytes = sizeof(store_header_t);
        for (size_t unit = 0; unit < image->units.count; unit++)
            size_bytes += part->stored_bytes.items[unit];
        const uint32_t spare_bytes = (size_bytes / SPARE_DIVISOR + LEAST_SPARE_BYTES) & ~3U;
        if (!(part->extras & SQUEEZE_EXTRA_INNER) ||
            size_bytes + spare_bytes / 2 <= part->inner_bytes)
            return;
        part->inner_bytes = size_bytes + spare_bytes;
    }
}
