/* The store of a program that is no thin client. */
#ifndef PACKER_X86_LINUX_STORE_H
#define PACKER_X86_LINUX_STORE_H

#include "formats/image/image.h"

/* The image and its units' blueprints, as runtime/store_mapped.h lays them out. */
bytes_t store_encode(const image_t *image, const uint8_t *blueprints);

#endif
