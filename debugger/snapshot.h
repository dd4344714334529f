/* The memory of a program that has crashed: an ELF core file, or a raw dump of RAM. */
#ifndef DEBUGGER_SNAPSHOT_H
#define DEBUGGER_SNAPSHOT_H

#include "common/memory.h"

typedef struct {
    bytes_t bytes;
    uint64_t address; /* of the first */
} snapshot_t;

/* What the file has within `reach_bytes` of `address`, or an error if it lacks that address.
 * `raw_start` points at the address of a raw dump's first byte, and is NULL for a core file. */
snapshot_t snapshot_read(const char *path, const uint64_t *raw_start, uint64_t address,
                         uint64_t reach_bytes);

#endif
