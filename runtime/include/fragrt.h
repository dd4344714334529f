/* What firmware may say to the plancc runtime. All of it is optional, and there is nothing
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

static __inline__ int fragrt_read_by_lines(int (*read)(uint32_t, void *, uint32_t), uint8_t *lines,
                                           uint32_t lines_bytes, uint32_t address, void *to,
                                           uint32_t size_bytes)
{
    uint32_t done; /* this part of the header is for C90 too */
    for (done = 0; done < size_bytes; done += lines_bytes) {
        const uint32_t count = size_bytes - done < lines_bytes ? size_bytes - done : lines_bytes;
        if (read(address + done, lines, count) != 0)
            return -1;
        __builtin_memcpy((uint8_t *)to + done, lines, count);
    }
    return 0;
}

/* The same for firmware that is planned with --flash, and for a miss in thread mode with interrupts
 * on. It may take a mutex and sleep, and other tasks may call it meanwhile. `to` starts a cache
 * line of 32 bytes, and the rest of its last line is not used. Any other miss goes to fragrt_read,
 * and so does one for which this returns FRAGRT_CANNOT_BLOCK. docs/boards.md has recipes. */
FRAGRT_HOOK int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes);

/* For --flash: one of these, in one file, declares the runtime's RAM for a buffer of that many
 * bytes as an ordinary array, and fragpack then needs no --ram. The second is for firmware with
 * fragrt_read_blocking. Start-up code must clear it with the rest of .bss, and code must be able to
 * run from it. */
#define FRAGRT_RAM(buffer_bytes) FRAGRT_RAM_ARRAY((buffer_bytes) + (buffer_bytes) / 8 + 64)
#define FRAGRT_RAM_BLOCKING(buffer_bytes)                                                          \
    FRAGRT_RAM_ARRAY((buffer_bytes) + (buffer_bytes) / 8 + 608)

/* The same for any driver, in a shape that one region of an MPU covers with nothing else: whole
 * eighths of a power of two, at a multiple of that. */
#define FRAGRT_RAM_PROTECTED(buffer_bytes)                                                         \
    FRAGRT_RAM_EIGHTHS((buffer_bytes) + (buffer_bytes) / 8 + 608,                                  \
                       1U << (29 - __builtin_clz((buffer_bytes) + (buffer_bytes) / 8 + 607)))
#define FRAGRT_RAM_EIGHTHS(size_bytes, eighth)                                                     \
    __attribute__((used, aligned(8 * (eighth))))                                                   \
    uint8_t fragrt_ram[((size_bytes) + (eighth)-1) / (eighth) * (eighth)]
#define FRAGRT_RAM_ARRAY(size_bytes)                                                               \
    __attribute__((used, aligned(32))) uint8_t fragrt_ram[(size_bytes) + FRAGRT_PORT_RAM_BYTES]
#ifdef __riscv
#define FRAGRT_PORT_RAM_BYTES 128
#else
#define FRAGRT_PORT_RAM_BYTES 0
#endif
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
    FRAGRT_CANNOT_BLOCK = 8,   /* only fragrt_read could serve a miss, and there is none */
    FRAGRT_WRONG_STORE = 9,    /* no store has a header that names this image */
    FRAGRT_NOT_PACKED = 10,    /* the self-test has no runtime to test */
    FRAGRT_STALE_CODE = 11,    /* in the self-test, the buffer ran what it had held before */
    FRAGRT_NO_CLOCK = 12,      /* the self-test's counter stands still, or a rate is 0 */
    FRAGRT_MISS_FORBIDDEN = 13 /* a miss came after fragrt_forbid_misses */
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

/* What follows is for --flash, and takes no flash unless it is used. docs/boards.md explains it. It
 * is not held to the warnings that the firmware asks for. */
#if defined(__cplusplus) || __STDC_VERSION__ + 0 >= 199901L
#pragma GCC system_header

/* From one of the first until as many of the second, any miss in any task or handler is the error
 * FRAGRT_MISS_FORBIDDEN. plancc keeps in flash what it can see to run between them. */
extern uint32_t fragrt_forbidding;

__attribute__((always_inline)) static inline void fragrt_count_forbidding(uint32_t step)
{
    __asm__ volatile(".comm fragrt_forbidding, 4, 4" ::: "memory");
#if __GCC_ATOMIC_INT_LOCK_FREE == 2
    __atomic_fetch_add(&fragrt_forbidding, step, __ATOMIC_RELAXED);
#elif defined(__thumb__)
    uint32_t mask;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(mask)::"memory");
    fragrt_forbidding += step;
    __asm__ volatile("msr primask, %0" ::"r"(mask) : "memory");
#else
    fragrt_forbidding += step; /* so tasks that preempt each other must call these under a lock */
#endif
    __asm__ volatile("" ::: "memory");
}

/* They must be calls for plancc to see, and `inline` leaves them out where they are not used. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wattributes"
__attribute__((noinline)) static inline void fragrt_forbid_misses(void)
{
    fragrt_count_forbidding(1);
}

__attribute__((noinline)) static inline void fragrt_allow_misses(void)
{
    fragrt_count_forbidding(0xffffffffU);
}
#pragma GCC diagnostic pop

/* Loads the paged parts of a function, which must be given by name, but not those of its callees.
 * They stay until later misses push them out. fragpack fills in the record. */
#define fragrt_preload(function)                                                                   \
    do {                                                                                           \
        static const fragrt_preload_t fragrt_preloaded = {(void (*)(void))(function), 0, {0}};     \
        fragrt_preload_by(&fragrt_preloaded);                                                      \
    } while (0)

typedef struct {
    void (*code)(void);
    void (*load)(const void *record);
    uint16_t units[16];
} fragrt_preload_t;

static inline void fragrt_preload_by(const fragrt_preload_t *record)
{
    __asm__("" : "+r"(record));
    if (record->load)
        record->load(record);
}

/* Defines a constant of zeros, which fragpack fills in, only if the function around it is used. */
#if defined(__thumb__) || defined(__riscv)
#define FRAGRT_BLANK(name, words)                                                                  \
    extern const volatile uint32_t name[words] __asm__(#name);                                     \
    __asm__(".ifndef .L" #name "\n.pushsection .rodata." #name ", \"a\", %progbits\n"              \
            ".weak " #name "\n.type " #name ", %object\n.size " #name ", 4 * " #words "\n"         \
            ".balign 4\n.L" #name ":\n" #name ": .zero 4 * " #words "\n.popsection\n.endif")
#else
#define FRAGRT_BLANK(name, words) static const volatile uint32_t name[words] = {0}
#endif

/* In one file, this declares a log of misses, with 32 bytes and one for each unit; in fewer, units
 * share. Start-up code must clear it with the rest of .bss. Its first fragrt_log_bytes() bytes, or
 * all of them, are a file for plancc. To start a new log, clear it with interrupts masked. */
#define FRAGRT_LOG(size_bytes) FRAGRT_HOOK uint32_t fragrt_log[((size_bytes) + 3) / 4]
extern uint32_t fragrt_log[];

/* It is 0 if no code is paged. Call it before the log is sent: if there has been no miss, it writes
 * the header. */
static inline uint32_t fragrt_log_bytes(void)
{
    FRAGRT_BLANK(fragrt_log_header, 7);
    volatile uint32_t *words = fragrt_log;
    for (int i = 6; i >= 0; i--)
        words[i] = fragrt_log_header[i];
    return fragrt_log_header[0] ? 32 + (fragrt_log_header[6] & 0xffff) : 0;
}

/* The firmware's own way to read a store, which returns 0 on success. It is called like any other
 * function, for at most 32 bytes on the stack, so it must share its bus with the runtime's reads.
 */
typedef int fragrt_reader_t(uint32_t address, void *to, uint32_t size_bytes);

/* Reads all of the store at `address`, which has `room_bytes` to itself. Returns 0 if it is whole
 * and goes with the internal image at `image`, or with the running firmware if that is NULL. Else
 * it returns FRAGRT_WRONG_STORE, FRAGRT_UNIT_DAMAGED or FRAGRT_READ_FAILED. It needs no runtime, so
 * a boot loader may call it too. */
static inline int fragrt_check_store(fragrt_reader_t *read, uint32_t address, uint32_t room_bytes,
                                     const void *image, uint32_t image_bytes)
{
    enum { NAME_BYTES = 24, AT_SIZE = 6, AT_CRC = 7 };
    FRAGRT_BLANK(fragrt_store_name, 6);
    __attribute__((aligned(32))) uint32_t words[8];
    const uint8_t *bytes = (const uint8_t *)words;
    const volatile uint8_t *at =
        image ? (const volatile uint8_t *)image : (const volatile uint8_t *)fragrt_store_name;
    uint32_t left = image ? image_bytes : (uint32_t)NAME_BYTES;
    uint32_t same = 0;
    for (int i = 0; i < 8; i++)
        ((volatile uint32_t *)words)[i] = 0; /* an initialiser could call memset */
    if (read(address, words, sizeof words) != 0)
        return FRAGRT_READ_FAILED;
    for (; same < NAME_BYTES && left >= NAME_BYTES; at++, left--)
        for (same = 0; same < NAME_BYTES && at[same] == bytes[same];)
            same++;
    if (same < NAME_BYTES || words[0] != 0x47415246 || words[1] != 0x524f5453)
        return FRAGRT_WRONG_STORE;
    const uint32_t expected = words[AT_CRC];
    uint32_t crc = 0xffffffff;
    left = words[AT_SIZE];
    if (left == 0 || room_bytes < sizeof words || left > room_bytes - sizeof words)
        return FRAGRT_UNIT_DAMAGED;
    for (uint32_t count = 0; left > 0; left -= count) {
        count = left < sizeof words ? left : (uint32_t)sizeof words;
        if (read(address += (uint32_t)sizeof words, words, count) != 0)
            return FRAGRT_READ_FAILED;
        for (uint32_t bit = 0; bit < 8 * count; bit++)
            crc = crc >> 1 ^ ((crc ^ (uint32_t)bytes[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
    }
    return ~crc == expected ? 0 : FRAGRT_UNIT_DAMAGED;
}

/* Sets `*spare` to the one of two slots that an update may erase, and returns 0. If neither holds
 * the whole store that this firmware needs, it returns why, and nothing may be erased. */
static inline int fragrt_spare_slot(fragrt_reader_t *read, uint32_t first, uint32_t second,
                                    uint32_t room_bytes, uint32_t *spare)
{
    FRAGRT_BLANK(fragrt_store_name, 6);
    const int error = fragrt_store_name[0] ? fragrt_check_store(read, first, room_bytes, 0, 0) : 0;
    const int other = error ? fragrt_check_store(read, second, room_bytes, 0, 0) : 0;
    if (other)
        return other == FRAGRT_WRONG_STORE ? error : other;
    *spare = error ? first : second;
    return 0;
}

typedef struct {
    void (*print)(const char *text);
    uint32_t (*ticks)(void); /* counts up through all 32 bits, also while interrupts are masked */
    uint32_t tick_hertz, cpu_hertz;
} fragrt_board_t;

/* Tests the store and the buffer, times the driver, and prints a cost file for plancc. Returns 0,
 * or the first error. Call it with privilege, and not from a handler. */
static inline int fragrt_self_test(const fragrt_board_t *board)
{
    FRAGRT_BLANK(fragrt_self_test_entry, 1);
    const uintptr_t entry = fragrt_self_test_entry[0];
    if (entry)
        return ((int (*)(const fragrt_board_t *))entry)(board);
    board->print("# No code is paged, so there is nothing to test\n");
    return FRAGRT_NOT_PACKED;
}
#endif

/* GNU ld keeps whatever a note refers to. This one takes no flash. */
#if defined(__thumb__) || defined(__riscv)
__asm__(".ifndef .Lfragrt_note\n" /* link-time optimisation joins the files that have it */
        ".pushsection .note.fragrt, \"\", %note\n"
        ".Lfragrt_note:\n"
        ".irp name, read, error, send, receive, random, read_blocking, ram, log\n"
        ".weakref fragrt_weak_\\name, fragrt_\\name\n"
        ".endr\n"
        ".balign 4\n"
        ".word 7, 32, 1\n"
        ".asciz \"fragrt\"\n"
        ".balign 4\n"
        ".irp name, read, error, send, receive, random, read_blocking, ram, log\n"
        ".word fragrt_weak_\\name\n"
        ".endr\n"
        ".popsection\n"
        ".endif");

/* lld does not look into that note, and picolibc's script discards it. This section is empty. */
#if __GNUC__ >= 11 || __clang_major__ >= 13
__asm__(".pushsection .rodata.fragrt, \"aR\", %progbits\n"
        ".irp name, read, error, send, receive, random, read_blocking, ram, log\n"
        ".reloc ., BFD_RELOC_NONE, fragrt_weak_\\name\n"
        ".endr\n"
        ".popsection");
#endif
#endif

#ifdef __cplusplus
}
#endif

#endif
