/* The script has a function and an object in words of its own, and gives a function a new name. */
#include "bare.h"

typedef struct {
    uint32_t (*function)(uint32_t);
    const uint32_t *object;
} listed_t;

extern const listed_t listed;
extern char image_bytes[];
uint32_t other_name(uint32_t x);
uint32_t twice(uint32_t x);
uint32_t thrice(uint32_t x);

const uint32_t version = 0x01020304;

uint32_t twice(uint32_t x)
{
    return cold(cold(x));
}

uint32_t thrice(uint32_t x)
{
    return cold(twice(x));
}

bool passes(void)
{
    uint32_t (*const volatile renamed)(uint32_t) = other_name;
    const volatile uintptr_t size_bytes = (uintptr_t)image_bytes;
    return cold(listed.function(1)) == renamed(1) && *listed.object == 0x01020304 &&
           size_bytes == (uintptr_t)(data_image - image_start + (data_end - data_start));
}
