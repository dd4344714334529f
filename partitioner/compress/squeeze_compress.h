/* Compresses the linked units of a squeezed firmware; formats/image/squeeze_codec.h expands them.
 */
#ifndef PARTITIONER_COMPRESS_SQUEEZE_COMPRESS_H
#define PARTITIONER_COMPRESS_SQUEEZE_COMPRESS_H

#include "formats/image/image_squeeze.h"

typedef struct {
    bytes_t tables, store;
    u32s_t stored_bytes; /* of each unit with its check: whole words, and never more than before */
} compressed_t;

/* It does not depend on the units' contents, so they can be linked first. */
uint32_t squeeze_table_bytes(const image_t *image);

/* `store` has each unit's check and then its code, and so has the result. */
compressed_t squeeze_compress(const image_t *image, const uint8_t *store);
void squeeze_compressed_free(compressed_t *compressed);

#endif
