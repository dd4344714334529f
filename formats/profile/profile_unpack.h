/* Undoing the two byte-level stages of a profile's chunk. For formats/profile/profile.c only. */
#ifndef FORMATS_PROFILE_PROFILE_UNPACK_H
#define FORMATS_PROFILE_PROFILE_UNPACK_H

#include "common/memory.h"
#include "formats/profile/profile_layout.h"

/* Every buffer given to these functions needs this many spare bytes after its limit. */
enum { PROFILE_SPARE_BYTES = 16 };

typedef struct {
    const uint8_t *at, *end;
} profile_bytes_t;

/* Each returns false if its input is malformed. */
bool profile_take_varint(profile_bytes_t *bytes, uint64_t *value);
bool profile_decode(profile_bytes_t coded, uint8_t *packed, size_t packed_bytes);
bool profile_unpack(profile_bytes_t packed, bytes_t *steps);

#endif
