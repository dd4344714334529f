/* Where everything is once the stretches of a squeezed firmware have closed up: one rising map from
 * old addresses to new ones, which serves code, constants, symbols and debug info. */
#ifndef FORMATS_IMAGE_IMAGE_CLOSING_H
#define FORMATS_IMAGE_IMAGE_CLOSING_H

#include "formats/image/image_squeeze.h"

typedef struct {
    const image_squeeze_t *squeeze;
    uint32_t *addresses; /* the new one of each stretch */
    uint32_t runtime_address, runtime_bytes;
    uint32_t start, end;       /* of the flash that is in use */
    uint32_t excess_bytes;     /* by which what moves runs into what may not */
    uint32_t blocking_stretch; /* the first that it runs into */
} closing_t;

closing_t closing_new(const image_squeeze_t *squeeze, uint32_t runtime_bytes);
void closing_free(closing_t *closing);

/* Of the byte that was loaded at `address`. One that was paged gets a place in its skeleton, from
 * which an unwinder that steps back from the next stub finds it. Outside the flash nothing moves.
 */
uint32_t closing_address(const closing_t *closing, uint32_t address);

/* The same for the end of a range, which stays with the byte before it. */
uint32_t closing_end(const closing_t *closing, uint32_t address);

#endif
