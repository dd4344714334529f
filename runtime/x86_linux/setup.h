/* What the packer tells the Linux runtime, and where it puts things.
 *
 *   code segment:  the runtime's code, starting with its gates; the doors' stubs or the text's
 *                  recipe; a compressed image's tables; a thin client's store; the index of unwind
 *                  entries
 *   data segment:  a page for this structure and the runtime's variables; the store. Then, not in
 *                  the file: the stubs that the recipe makes; the tables, the runtime's stack, the
 *                  injections' stubs and the buffer, which each thread has; and the reserve for
 *                  other threads. */
#ifndef RUNTIME_X86_LINUX_SETUP_H
#define RUNTIME_X86_LINUX_SETUP_H

#include "formats/image/image_layout.h"
#include "formats/plan/plan_layout.h"
#include "runtime/x86_linux/gates.h"

enum { LINUX_PAGE_BYTES = 4096, LINUX_DATA_DISTANCE = 1 << 24 };
enum { LINUX_STACK_BYTES = 4096, LINUX_BANK_BYTES = 2 * LINUX_DATA_DISTANCE };

/* The links' table is the links, three words for each bucket, and two for each zone of the buffer.
 */
enum { LINUX_LINK_BYTES = 40, LINUX_MAX_LINKS = 1 << 16, LINUX_ZONE_BYTES = 256 };

/* Who may start a thread. */
typedef enum {
    LINUX_THREADS_SEEN,    /* a static program: the runtime sees each system call */
    LINUX_THREADS_LIBRARY, /* a shared C library */
    LINUX_THREADS_ANY      /* its `clone` too, whose threads may share their TLS */
} linux_threads_t;

/* Places are distances from the first gate. */
typedef struct {
    int64_t base, program_entry;
    uint64_t store, store_bytes, cells, links, stack_top, injections, buffer;
    uint64_t tables;        /* of a compressed image, or 0 */
    uint64_t recipe, stubs; /* 0 if the text is in the file */
    uint32_t text_bytes;
    uint32_t left_out; /* the offset in the text from which on the file lacks it */
    uint32_t cell_count;
    uint32_t link_count, bucket_count; /* the second is a power of two */
    uint32_t bank_count;               /* in the reserve for threads' copies */
    uint32_t cover_bytes;              /* 0 unless the image is a paired one */
    uint32_t threads;                  /* a linux_threads_t */
    image_shape_t shape;
    plan_layout_t layout;
} linux_setup_t;

_Static_assert(sizeof(linux_setup_t) <= 256, "runtime.ld leaves this much room");

static inline uint64_t linux_whole_pages(uint64_t size_bytes)
{
    return (size_bytes + LINUX_PAGE_BYTES - 1) / LINUX_PAGE_BYTES * LINUX_PAGE_BYTES;
}

static inline uint64_t linux_reserve(const linux_setup_t *setup)
{
    return linux_whole_pages(setup->buffer + setup->layout.buffer_bytes);
}

static inline uint32_t linux_zone_count(const linux_setup_t *setup)
{
    return setup->layout.buffer_bytes / LINUX_ZONE_BYTES + 1;
}

static inline uint64_t linux_map_bytes(const linux_setup_t *setup)
{
    return setup->cover_bytes ? sizeof(uint64_t) * (MAP_SLOTS + 1) : 0;
}

static inline uint64_t linux_links_bytes(const linux_setup_t *setup)
{
    return (uint64_t)setup->link_count * LINUX_LINK_BYTES +
           (3 * setup->bucket_count + 2 * linux_zone_count(setup)) * sizeof(uint64_t);
}

#endif
