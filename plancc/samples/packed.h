/* What the ELF file that fragpack wrote says of where the code went. */
#ifndef PLANCC_SAMPLES_PACKED_H
#define PLANCC_SAMPLES_PACKED_H

#include "formats/image/image_squeeze.h"

typedef struct {
    uint32_t kind; /* a squeeze_stretch_kind_t */
    uint32_t old_address, old_bytes;
    uint32_t address, size_bytes;
} packed_stretch_t;

typedef struct {
    uint8_t program_id[4], image_id[4]; /* the starts of their hashes */
    uint32_t buffer, buffer_bytes;
    VECTOR(packed_stretch_t) stretches; /* rising, and apart */
} packed_t;

/* NULL if the file is not packed. Stops with an error if its samples can tell nothing. */
packed_t *packed_read(const char *path);
void packed_free(packed_t *packed);

#endif
