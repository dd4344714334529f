/* What images, plans and miss logs share: the container prefix and the file's length in front, and
 * a CRC-32 of everything at the end. For their readers and writers only. */
#ifndef FORMATS_BASE_ENVELOPE_H
#define FORMATS_BASE_ENVELOPE_H

#include <stdbool.h>

#include "common/memory.h"
#include "formats/base/container.h"

/* A file whose length and checksum are right, and the part of it that is not read yet. */
typedef struct {
    const char *path;
    format_kind_t kind;
    uint32_t version;
    bytes_t file; /* the caller frees it */
    const uint8_t *at;
    size_t left_bytes;
} envelope_t;

bytes_t envelope_begin(const char *magic, uint32_t version);
void envelope_seal(bytes_t *file);

/* Each of the rest stops with one error if the file is not as it should be. */

envelope_t envelope_open(const char *path, format_kind_t kind, uint32_t newest_version,
                         size_t limit_bytes);
const uint8_t *envelope_take(envelope_t *in, size_t count, size_t item_bytes);
uint32_t envelope_take_le(envelope_t *in, size_t width_bytes);

static inline void envelope_require(const envelope_t *in, bool holds, const char *otherwise)
{
    if (!holds)
        format_damaged(in->path, in->kind, otherwise);
}

#endif
