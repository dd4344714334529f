/* What the runtime needs only for paired images (formats/image/x86_gates.h). */
#ifndef RUNTIME_X86_LINUX_PAIRED_H
#define RUNTIME_X86_LINUX_PAIRED_H

#include "formats/base/le.h"
#include "runtime/x86_linux/state.h"

#pragma GCC visibility push(hidden)

/* The map: the quickest way from an address to its code, in front of the links' hash. A slot holds
 * the last address that was linked, of those with its low 16 bits. Its code is in the next slot,
 * so that one cache line has both; no program goes to that, as it is in the buffer. */
extern uint64_t *map_keys;

void map_start(void);
void map_add(uint64_t address, uint64_t target);
void map_remove(uint64_t address);

static inline bool paired_image(void)
{
    return port_setup.cover_bytes != 0;
}

static inline bool paired_is_short_pad(uint64_t address)
{
    return paired_image() && address - port_base() < port_setup.text_bytes - SHORT_PAD_BYTES &&
           le_get((const uint8_t *)address, SHORT_PAD_BYTES) == SHORT_PAD;
}

/* The start of the cover before this code in the buffer, or the code itself if it has none. */
uint64_t paired_cover_of(uint64_t code);

/* The reverse. */
uint64_t paired_past_cover(uint64_t place);

#pragma GCC visibility pop

#endif
