/* What a firmware's runtime tells a debugger, so that it can put breakpoints into a unit that has
 * come, and take them out before the unit is overwritten. debugger/fragrt_firmware.py is the other
 * side. */
#ifndef RUNTIME_FIRMWARE_WATCH_H
#define RUNTIME_FIRMWARE_WATCH_H

#include <stdbool.h>
#include <stdint.h>

/* A runtime always says when it has started, as RAM then lacks what the debugger wrote to it.
 * The last two come with an instruction that has a breakpoint and must be changed. */
typedef enum {
    WATCH_ARRIVED,
    WATCH_LEAVING,
    WATCH_STARTED,
    WATCH_LIFT,
    WATCH_REPLACE
} watch_event_t;

/* Does nothing. The debugger's one breakpoint in flash is here. */
void watch_hook(const void *place, watch_event_t event);

/* For each unit that it watches, the debugger sets a bit in the first word by the low five bits of
 * the unit's number, and one in the second by the next five. */
static inline bool watch_has(const uint32_t *watched, uint32_t unit)
{
    return watched[0] && (watched[0] >> unit % 32 & watched[1] >> unit / 32 % 32 & 1);
}

#endif
