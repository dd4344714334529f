/* Whether a loop of RV32 code only waits. */
#ifndef PARTITIONER_RISCV_WAITING_H
#define PARTITIONER_RISCV_WAITING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* As `only_waits` of partitioner/tracing.h. */
bool riscv_only_waits(const uint8_t *code, size_t size_bytes);

#endif
