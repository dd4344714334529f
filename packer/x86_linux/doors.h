/* The form that each of an image's doors takes, and the pads that fit between them. */
#ifndef PACKER_X86_LINUX_DOORS_H
#define PACKER_X86_LINUX_DOORS_H

#include "formats/image/image.h"
#include "partitioner/elf/binary.h"
#include "runtime/x86_linux/recipe.h"

typedef VECTOR(recipe_door_t) doors_t;

/* By address. The binary must have all of the image's pieces. */
doors_t doors_list(const image_t *image, const binary_t *binary);

#endif
