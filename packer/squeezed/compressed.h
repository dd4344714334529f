/* The packer's side of runtime/squeezed/extras/compressed.c. Its constants end the runtime: where
 * each unit is stored, the decoder's tables, and an inner store. Their sizes are settled before any
 * unit is linked, as the units hold addresses that lie beyond them. Without compression, each of
 * these does nothing. */
#ifndef PACKER_SQUEEZED_COMPRESSED_H
#define PACKER_SQUEEZED_COMPRESSED_H

#include "packer/squeezed/squeezed.h"

uint32_t compressed_flash_bytes(const image_t *image);

/* The constants end at `end`. */
void compressed_place(squeezed_t *squeezed, uint32_t end);

/* Replaces the store, once it is linked. */
void compressed_make(squeezed_t *squeezed);

/* Appends the constants to the runtime. An inner store, with its header, moves there too. */
void compressed_write(squeezed_t *squeezed);

#endif
