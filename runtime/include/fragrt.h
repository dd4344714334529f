/* What Cortex-M firmware may say to the plancc runtime. All of it is optional, and there is nothing
 * to link: fragpack finds these names in the firmware's symbol table. */
#ifndef FRAGRT_H
#define FRAGRT_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Only the runtime calls the hooks. The note at the end keeps them from GNU ld's --gc-sections, and
 * `retain` from lld's. */
#if defined(__clang__) && __clang_major__ >= 13
#define FRAGRT_HOOK __attribute__((used, retain))
#else
#define FRAGRT_HOOK __attribute__((used))
#endif

/* Copies bytes from the store; `address` is --store plus their offset in the store's file. Returns
 * 0 on success. A read that fails, or gives a damaged unit, is tried FRAGRT_ATTEMPTS times in all.
 *
 * It runs with interrupts masked, on the stack of the code that missed, so it must poll. It and all
 * that it calls stay in flash, as does the reset handler. It may be called before `main`, as soon
 * as start-up code has set up .data and .bss.
 *
 * `to` is a multiple of 4 and no more, and lies in the code buffer or on that stack. The bytes on
 * both sides of it are in use, and the processor must see the new ones when this returns. So DMA
 * must not write there on a core with a data cache: see fragrt_read_by_lines. */
FRAGRT_HOOK int fragrt_read(uint32_t address, void *to, uint32_t size_bytes);

/* For a fragrt_read that uses DMA. It has `read` fill `lines`, as often as it takes, and copies
 * from there. `read` may then invalidate or overwrite all of `lines`, which shares no cache line
 * with anything if it is declared with FRAGRT_LINES:
 *
 *     static FRAGRT_LINES(lines, 256);
 *     int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
 *     {
 *         return fragrt_read_by_lines(dma_read, lines, sizeof lines, address, to, size_bytes);
 *     } */
#define FRAGRT_LINE_BYTES 32
#define FRAGRT_LINES(name, size_bytes)                                                             \
    __attribute__((aligned(FRAGRT_LINE_BYTES)))                                                    \
    uint8_t name[((size_bytes) + FRAGRT_LINE_BYTES - 1) / FRAGRT_LINE_BYTES * FRAGRT_LINE_BYTES]

static inline int fragrt_read_by_lines(int (*read)(uint32_t, void *, uint32_t), uint8_t *lines,
                                       uint32_t lines_bytes, uint32_t address, void *to,
                                       uint32_t size_bytes)
{
    for (uint32_t done = 0; done < size_bytes; done += lines_bytes) {
        const uint32_t count = size_bytes - done < lines_bytes ? size_bytes - done : lines_bytes;
        if (read(address + done, lines, count) != 0)
            return -1;
        __builtin_memcpy((uint8_t *)to + done, lines, count);
    }
    return 0;
}

/* The same for firmware that is planned with --flash, and for a miss in thread mode with interrupts
 * on. It may take a mutex and sleep, and other tasks may call it meanwhile. `to` starts a cache
 * line of 32 bytes, and the rest of its last line is not used. Any other miss goes to fragrt_read.
 */
FRAGRT_HOOK int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes);

/* For --flash: one of these, in one file, declares the runtime's RAM for a buffer of that many
 * bytes as an ordinary array, and fragpack then needs no --ram. The second is for firmware with
 * fragrt_read_blocking. Start-up code must clear it with the rest of .bss, and code must be able to
 * run from it. */
#define FRAGRT_RAM(buffer_bytes) FRAGRT_RAM_ARRAY((buffer_bytes) + (buffer_bytes) / 8 + 64)
#define FRAGRT_RAM_BLOCKING(buffer_bytes)                                                          \
    FRAGRT_RAM_ARRAY((buffer_bytes) + (buffer_bytes) / 8 + 608)
#define FRAGRT_RAM_ARRAY(size_bytes)                                                               \
    __attribute__((used, aligned(32))) uint8_t fragrt_ram[size_bytes]
extern uint8_t fragrt_ram[];

/* A thin client's link to its server. All three run as fragrt_read does.
 *
 * fragrt_send sends one UDP datagram to the server, and may lose it. fragrt_receive waits up to
 * `*wait_ms` for one, takes the time that it waited off `*wait_ms`, and returns the datagram's
 * size, or 0. fragrt_random is called once a boot, and must give bytes that no device with this key
 * has had before: from a hardware generator, or a serial number and a count of boots. */
FRAGRT_HOOK void fragrt_send(const void *data, uint32_t size_bytes);
FRAGRT_HOOK uint32_t fragrt_receive(void *data, uint32_t room_bytes, uint32_t *wait_ms);
FRAGRT_HOOK void fragrt_random(void *bytes, uint32_t size_bytes);

/* Called with interrupts masked when a unit cannot be had. It stays in flash with all that it
 * calls. If it returns, the load is tried again; errors 3 to 5 and 8 are final. Without it the
 * runtime raises a HardFault. */
FRAGRT_HOOK void fragrt_error(int error);

enum { FRAGRT_ATTEMPTS = 3 };

enum {
    FRAGRT_UNIT_DAMAGED = 1, /* what came from the store failed its check */
    FRAGRT_READ_FAILED = 2,  /* fragrt_read did not return 0 */
    FRAGRT_NOT_CODE = 3,     /* a branch led to a part of the removed text that is not code */
    FRAGRT_NESTED_MISS = 4,  /* paged code was needed during a load; keep it with --resident */
    FRAGRT_TOO_DEEP = 5,     /* more than 8 calls into code in RAM or ROM were under way at once */
    FRAGRT_NO_ANSWER = 6,    /* from the server, within --timeout */
    FRAGRT_SERVER_REFUSES = 7, /* it has another key, or not this image, or no plan that fits */
    FRAGRT_CANNOT_BLOCK =
        8 /* a miss came where only fragrt_read could serve it, and there is none */
};

/* Counts since reset. They wrap around. */
typedef struct {
    uint32_t misses, bytes_loaded, evictions;
    uint32_t lookups; /* branches to an address that only the store's directory knew */
    uint32_t buffer_bytes;
} fragrt_stats_t;

/* `fragrt_stats->misses` and so on are the runtime's live counts in packed firmware, and zeros
 * otherwise. In a debugger they are at the packed file's symbol `fragrt_counts`. Code that reports
 * them may miss too: for the counts of a whole run, write out the bytes as the last thing done. */
__attribute__((weak)) extern const fragrt_stats_t fragrt_no_stats;
__attribute__((weak)) extern const volatile fragrt_stats_t *const volatile fragrt_stats;
const fragrt_stats_t fragrt_no_stats = {0, 0, 0, 0, 0};
__attribute__((used)) const volatile fragrt_stats_t *const volatile fragrt_stats = &fragrt_no_stats;

/* GNU ld keeps whatever a note refers to. This one takes no flash. */
#ifdef __thumb__
__asm__(".pushsection .note.fragrt, \"\", %note\n"
        ".irp name, read, error, send, receive, random, read_blocking, ram\n"
        ".weakref fragrt_weak_\\name, fragrt_\\name\n"
        ".endr\n"
        ".balign 4\n"
        ".word 7, 28, 1\n"
        ".asciz \"fragrt\"\n"
        ".balign 4\n"
        ".irp name, read, error, send, receive, random, read_blocking, ram\n"
        ".word fragrt_weak_\\name\n"
        ".endr\n"
        ".popsection");

/* lld does not look into that note, and picolibc's script discards it. This section is empty. */
#if __GNUC__ >= 11 || __clang_major__ >= 13
__asm__(".pushsection .rodata.fragrt, \"aR\", %progbits\n"
        ".irp name, read, error, send, receive, random, read_blocking, ram\n"
        ".reloc ., BFD_RELOC_NONE, fragrt_weak_\\name\n"
        ".endr\n"
        ".popsection");
#endif
#endif

#ifdef __cplusplus
}
#endif

#endif
