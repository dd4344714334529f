/* What the runtime tells a debugger, so that it can take its breakpoints out of code before that
 * is overwritten, moved or linked. debugger/fragrt_targets.py is the other side. */
#ifndef RUNTIME_X86_LINUX_DEBUG_H
#define RUNTIME_X86_LINUX_DEBUG_H

#include <stdbool.h>
#include <stdint.h>

enum { DEBUG_AT = 256 }; /* in the page of variables, after the setup */
enum { DEBUG_ID_BYTES = 8, DEBUG_WATCH_BITS = 512 };

/* Each comes with an address: of a unit, of the buffer, or of an instruction. */
typedef enum {
    DEBUG_ARRIVED,
    DEBUG_LEAVING,
    DEBUG_EMPTIED,
    DEBUG_LIFT,
    DEBUG_REPLACE
} debug_event_t;

/* Each thread's copy of the runtime has one. The first two fields count only in the first. */
typedef struct debug {
    uint8_t image_id[DEBUG_ID_BYTES];      /* from the packer: the start of the image's hash */
    uint8_t watched[DEBUG_WATCH_BITS / 8]; /* from the debugger: bits by unit number, wrapped */
    struct debug *next;
    uint64_t buffer, buffer_bytes, cells, cell_count;
} debug_t;

_Static_assert(sizeof(debug_t) <= 128, "runtime.ld leaves this much room");

#pragma GCC visibility push(hidden)

/* Lists this copy's buffer. */
void debug_start(void);

/* Does nothing unless a debugger watches some unit. */
void debug_tell(debug_event_t event, const uint8_t *code);

/* The same, if the debugger watches the unit that starts at `code`. */
void debug_tell_of_unit(debug_event_t event, const uint8_t *code);

#pragma GCC visibility pop

#endif
