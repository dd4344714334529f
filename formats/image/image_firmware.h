/* The part that every image of firmware has: facts about the firmware and its processor. */
#ifndef FORMATS_IMAGE_IMAGE_FIRMWARE_H
#define FORMATS_IMAGE_IMAGE_FIRMWARE_H

#include "formats/image/image.h"

/* The functions of runtime/include/fragrt.h that firmware may define. */
typedef enum {
    HOOK_READ,
    HOOK_ERROR,
    HOOK_SEND,
    HOOK_RECEIVE,
    HOOK_RANDOM,
    HOOK_READ_BLOCKING,
    HOOK_COUNT
} image_hook_t;
extern const char *const image_hook_names[HOOK_COUNT];

#define IMAGE_NO_HOOK UINT32_MAX

/* What the firmware may do to the register that says where its vectors are. */
enum { VECTOR_BASE_LOADED = 1, VECTOR_BASE_STORED = 2, VECTOR_BASE_ALL_USES = 3 };

enum { IMAGE_MAX_VECTORS = 512 };

struct image_firmware {
    uint32_t features;              /* of the processor, such as those of thumb_features.h */
    uint32_t vectors, vector_count; /* the table's absolute address, and its words */
    uint32_t vector_base_uses;
    uint32_t hooks[HOOK_COUNT]; /* absolute, without a code bit */
    u32s_t named;               /* the functions that --resident named, rising */
};

/* A copy of `named`, from an image of any version and ISA. */
u32s_t image_named_functions(const image_t *image);

#endif
