/* Whether a loop of Thumb code only waits. */
#ifndef PARTITIONER_THUMB_WAITING_H
#define PARTITIONER_THUMB_WAITING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As `only_waits` of partitioner/tracing.h. */
bool thumb_only_waits(const uint8_t *code, size_t size_bytes);

#endif
