/* What the packer tells the Linux runtime, and where it puts things.
 *
 *   code segment:  the runtime's code, starting with its gates; then the doors' stubs and
 *                  a compressed image's tables
 *   data segment:  a page for this structure and the runtime's variables; the store; then, not in
 *                  the file, the hash table and the buffer. Each part starts a page. */
#ifndef RUNTIME_X86_LINUX_SETUP_H
#define RUNTIME_X86_LINUX_SETUP_H

#include "formats/image_layout.h"
#include "formats/plan_layout.h"
#include "formats/x86_gates.h"

enum { LINUX_PAGE_BYTES = 4096, LINUX_DATA_DISTANCE = 1 << 24 };

/* Places are distances from the first gate. */
typedef struct {
    int64_t base, program_entry;
    uint64_t store, store_bytes, slots, buffer;
    uint64_t pieces_by_unit; /* u32 indexes into the piece table, sorted by unit and offset */
    uint64_t tables;         /* of a compressed image, or 0 */
    uint32_t text_bytes;
    uint32_t slot_count;
    uint32_t has_interpreter;
    image_shape_t shape;
    plan_layout_t layout;
} linux_setup_t;

_Static_assert(sizeof(linux_setup_t) <= 256, "runtime.ld leaves this much room");

#endif
