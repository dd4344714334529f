/* For --locked, and for code that runs masked. Each function's name says whether plancc must keep
 * it. No run calls those that are `unseen`. */
#include <fragrt.h>
#include <stdbool.h>

#ifdef __riscv
#define FILLER "mv s0, s0"
#define MASK() __asm__ volatile("csrci mstatus, 8" ::: "memory")
#define UNMASK() __asm__ volatile("csrsi mstatus, 8" ::: "memory")
#else
#define FILLER "mov r8, r8"
#define MASK() __asm__ volatile("msr basepri, %0" ::"r"(0x40) : "memory")
#define UNMASK() __asm__ volatile("msr basepri, %0" ::"r"(0) : "memory")
#endif

#define FUNCTION(name)                                                                             \
    __attribute__((noipa)) static void name(void)                                                  \
    {                                                                                              \
        __asm__ volatile(".rept 20\n" FILLER "\n.endr");                                           \
    }
#define PLAIN __attribute__((noipa)) static

FUNCTION(kept_inside)
FUNCTION(kept_unseen)
FUNCTION(kept_after_inner_unlock)
FUNCTION(kept_between_wrappers)
FUNCTION(kept_in_wrapper)
FUNCTION(kept_by_pointer)
FUNCTION(kept_by_run)
FUNCTION(kept_in_panic)
FUNCTION(kept_masked_unseen)
FUNCTION(kept_forbidden_unseen)
FUNCTION(paged_before)
FUNCTION(paged_after)
FUNCTION(paged_before_wrapper_locks)
FUNCTION(paged_after_failure)
FUNCTION(paged_after_mask)

static volatile int depth;
static volatile bool never;
static void (*volatile callback)(void);

PLAIN bool take(void)
{
    return ++depth < 9;
}

PLAIN void give(void)
{
    depth--;
}

PLAIN bool open_device(void)
{
    paged_before_wrapper_locks();
    take();
    kept_in_wrapper();
    if (!never)
        return true;
    give();
    return false;
}

PLAIN void close_device(void)
{
    give();
}

PLAIN void try_device(void)
{
    if (take()) {
        callback();
        give();
    }
}

PLAIN void use_device(void)
{
    for (int i = 0; i < 2 + never; i++) {
        paged_before();
        take();
        kept_inside();
        if (never)
            kept_unseen();
        take();
        give();
        kept_after_inner_unlock();
        while (never)
            kept_in_panic();
        give();
        paged_after();
    }
}

PLAIN void use_masks(void)
{
    MASK();
    kept_masked_unseen();
    UNMASK();
    paged_after_mask();
    fragrt_forbid_misses();
    kept_forbidden_unseen();
    fragrt_allow_misses();
    fragrt_preload(paged_after);
}

#ifdef POLLS
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
#else
int fragrt_read_blocking(uint32_t address, void *to, uint32_t size_bytes)
#endif
{
    for (uint32_t i = 0; i < size_bytes; i++)
        ((volatile uint8_t *)to)[i] = ((const uint8_t *)address)[i];
    return 0;
}

int main(void)
{
#ifdef __riscv
    UNMASK();
#endif
    use_device();
    if (open_device()) {
        kept_between_wrappers();
        close_device();
    }
    callback = kept_by_pointer;
    try_device();
    paged_after_failure();
#ifdef BY_POINTER
    bool (*volatile lock)(void) = take;
    lock();
    kept_by_run();
    give();
#else
    (void)kept_by_run;
#endif
    if (never)
        use_masks();
    fragrt_forbid_misses();
    fragrt_allow_misses();
    fragrt_preload(paged_before);
    return depth;
}
