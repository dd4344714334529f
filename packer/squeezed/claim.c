/* What the check of the output is told of a squeezed firmware. */
#include "packer/squeezed/steps.h"

audit_claim_t squeezed_claim(const squeezed_t *squeezed)
{
    const image_squeeze_t *part = squeezed->part;
    audit_claim_t claim = {
        .port = squeezed->port->audit,
        .binary = squeezed->job->binary,
        .image = squeezed->image,
        .runtime = {squeezed->closing.runtime_address, squeezed->closing.runtime_bytes},
        .store = squeezed->plain_store.count                                ? &squeezed->plain_store
                 : squeezed->job->key_path || squeezed->image->tables.count ? NULL
                                                                            : &squeezed->store};
    for (size_t i = 0; i < part->stretches.count; i++) {
        const squeeze_stretch_t *stretch = &part->stretches.items[i];
        if (stretch->kind != SQUEEZE_RUNTIME)
            PUSH(claim.spans,
                 (audit_span_t){stretch->address, stretch->old_bytes,
                                squeezed->closing.addresses[i], stretch->new_bytes,
                                stretch->section,
                                stretch->kind == SQUEEZE_SKELETON || stretch->new_bytes == 0});
        claim.closing_count = i < part->flash_count ? claim.spans.count : claim.closing_count;
    }
    PUSH(claim.redirected, squeezed->redirected);
    return claim;
}
