/* SHA-256, which binds a profile and an image to their program and a plan to its image.
 * Freestanding, because the profiler runs inside Valgrind, where no library can be linked. */
#ifndef FORMATS_BASE_SHA256_H
#define FORMATS_BASE_SHA256_H

#include <stddef.h>
#include <stdint.h>

enum { SHA256_BYTES = 32 };

void sha256_of(const uint8_t *data, size_t size_bytes, uint8_t digest[SHA256_BYTES]);

#endif
