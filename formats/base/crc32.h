/* CRC-32 as in IEEE 802.3 and zlib: the checksum of every file. Freestanding. */
#ifndef FORMATS_BASE_CRC32_H
#define FORMATS_BASE_CRC32_H

#include <stddef.h>
#include <stdint.h>

/* Continues `crc`, which starts at 0, over more bytes. */
uint32_t crc32_update(uint32_t crc, const uint8_t *data, size_t size_bytes);

#endif
