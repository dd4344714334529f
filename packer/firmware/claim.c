/* What the check of the output is told of firmware whose whole text is replaced. */
#include "packer/firmware/steps.h"

enum { MOST_REDIRECTED_BYTES = 16 };

static void add_span(audit_claim_t *claim, const section_t *section, uint64_t start, uint64_t end,
                     bool is_hole)
{
    const uint32_t address =
        binary_load_address(claim->binary, section) + (uint32_t)(start - section->address);
    const uint32_t size_bytes = (uint32_t)(end - start);
    if (start < end)
        PUSH(claim->spans, (audit_span_t){address, size_bytes, address, is_hole ? 0 : size_bytes,
                                          section->index, is_hole});
}

static void add_text(audit_claim_t *claim, const section_t *section)
{
    const image_t *image = claim->image;
    const uint64_t limit = section->address + section->size_bytes;
    uint64_t at = section->address;
    for (size_t i = 0; i < image->remains->kept.count; i++) {
        const image_range_t *kept = &image->remains->kept.items[i];
        const uint64_t start = MAX(image->base + kept->address, at);
        const uint64_t end = MIN(image->base + kept->address + kept->size_bytes, limit);
        if (start >= end)
            continue;
        add_span(claim, section, at, start, true);
        add_span(claim, section, start, end, false);
        at = end;
    }
    add_span(claim, section, at, limit, true);
}

audit_claim_t firmware_claim(const firmware_t *firmware, const audit_port_t *port)
{
    const image_remains_t *remains = firmware->image->remains;
    audit_claim_t claim = {.port = port,
                           .binary = firmware->job->binary,
                           .image = firmware->image,
                           .runtime = {firmware->flash_start, (uint32_t)firmware->flash.count},
                           .has_own_vectors = firmware->setup.own_vectors != 0};
    for (size_t i = 0; i < claim.binary->sections.count; i++) {
        const section_t *section = &claim.binary->sections.items[i];
        if (firmware_is_text(firmware, section))
            add_text(&claim, section);
        else
            add_span(&claim, section, section->address, section->address + section->size_bytes,
                     false);
    }
    for (size_t i = 0; i < remains->redirections.count; i++)
        PUSH(claim.redirected,
             (audit_range_t){remains->redirections.items[i].place, MOST_REDIRECTED_BYTES});
    return claim;
}
