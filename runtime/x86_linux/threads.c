/* Threads. Each gets a copy of the whole runtime: its code, variables, tables and buffer. Units
 * call the gates of their own copy, so paged code and misses need no lock and never ask which
 * thread they are on. Only the doors do, which all lead to the first copy.
 *
 * A copy belongs to a thread id. C libraries keep that id in the thread's TLS, where a door can
 * read it cheaply; otherwise the kernel is asked at each door. Copies are never freed: a new thread
 * takes one whose thread has ended. Nothing here holds a lock, so any thread may fork at any time.
 */
#include <asm/prctl.h>
#include <linux/mman.h>
#include <linux/sched.h>

#include "runtime/x86_linux/port.h"
#include "runtime/x86_linux/system.h"

/* A copy must reach the whole program with 32-bit distances. */
enum { REACH_BYTES = 0x70000000 };

/* The kernel maps nothing this close below the first stack. A C library's threads have at least the
 * second size, unless the program asks for less. */
enum { FIRST_STACK_BYTES = 64 << 20, THREAD_STACK_BYTES = 64 << 10 };

typedef struct holder {
    uint64_t ids; /* the thread's, and above it the process's */
    struct holder *next;
} holder_t;

uint64_t thread_code_distance, thread_memory_distance;

/* gates.S reads these. All copies' holders are chained from the first's, and only the first's hints
 * and thread_id_at are used. A hint is the holder that an id with these low bits had last. */
holder_t thread_holder;
holder_t *thread_hints[THREAD_HINTS];
uint64_t thread_id_at;

static uint64_t searched_bytes; /* of the addresses where a copy may go */
static uint64_t reserved_count; /* of the copies that have asked for a place in the reserve */

static uint64_t distance_to(const holder_t *holder)
{
    return (uint64_t)holder - (uint64_t)&thread_holder;
}

static holder_t *after(const holder_t *holder)
{
    return __atomic_load_n(&holder->next, __ATOMIC_ACQUIRE);
}

static uint32_t own_id(void)
{
    return (uint32_t)system_call3(__NR_gettid, 0, 0, 0);
}

static uint64_t own_ids(void)
{
    return (uint64_t)system_call3(__NR_getpid, 0, 0, 0) << 32 | own_id();
}

/* Tries the places that glibc, musl 1.2 and musl 1.1 use. */
static uint64_t find_id_in_tls(void)
{
    static const uint16_t places[] = {0x2d0, 0x30, 0x38};
    uint64_t tls = 0;
    system_call3(__NR_arch_prctl, ARCH_GET_FS, (uint64_t)&tls, 0);
    for (size_t i = 0; tls && i < sizeof places / sizeof *places; i++)
        if (system_can_read(tls + places[i]) && *(const uint32_t *)(tls + places[i]) == own_id())
            return places[i];
    return THREAD_ID_ASK;
}

/* Not left to the entry point: the dynamic linker calls ifunc resolvers before that. */
__attribute__((noinline)) static void start_first_copy(void)
{
    text_make();
    port_start();
    unwind_start();
    stack_set_home(FIRST_STACK_BYTES);
    thread_holder.ids = own_ids();
    if (port_setup.threads == LINUX_THREADS_SEEN)
        thread_id_at = THREAD_ID_NEEDLESS;
    else if (port_setup.threads == LINUX_THREADS_LIBRARY)
        thread_id_at = find_id_in_tls();
}

/* A C library has the kernel write the new thread's id into that thread's own TLS. */
void thread_watch(const uint64_t *registers)
{
    const uint32_t number = (uint32_t)registers[RAX];
    struct clone_args wanted = {
        .flags = registers[RDI], .parent_tid = registers[RDX], .tls = registers[R8]};
    if (number == __NR_clone3 && registers[RSI] >= CLONE_ARGS_SIZE_VER0 &&
        system_can_read(registers[RDI]))
        __builtin_memcpy(&wanted, (const void *)registers[RDI], CLONE_ARGS_SIZE_VER0);
    else if (number != __NR_clone)
        return;
    if ((wanted.flags & (CLONE_VM | CLONE_VFORK)) != CLONE_VM)
        return;
    uint64_t *id_at = &PORT_SHARED(thread_id_at);
    if (*id_at == THREAD_ID_NEEDLESS) {
        thread_holder.ids = own_ids(); /* it may have forked */
        *id_at = find_id_in_tls();
    }
    const uint64_t both = CLONE_SETTLS | CLONE_PARENT_SETTID;
    if ((wanted.flags & both) != both || wanted.parent_tid - wanted.tls != *id_at)
        *id_at = THREAD_ID_ASK;
}

/* A holder in another process is one from before a fork, unless processes may share memory. Even so
 * only the thread that forked can be sure that it does not use that copy itself. */
static bool has_ended(uint64_t ids, uint64_t own)
{
    const uint64_t process = own >> 32;
    if (ids >> 32 == process)
        return system_call3(__NR_tgkill, process, (uint32_t)ids, 0) == -ESRCH;
    return (uint32_t)own == process && (PORT_SHARED(thread_id_at) != THREAD_ID_ASK ||
                                        system_call3(__NR_tkill, (uint32_t)ids, 0, 0) == -ESRCH);
}

/* A thread that no C library has made may have a stack of any size, among others like it. */
static void settle_in(void)
{
    stack_set_home(PORT_SHARED(thread_id_at) == THREAD_ID_ASK ? 0 : THREAD_STACK_BYTES);
}

/* Runs in a copy that changes hands. A thread that was cancelled may have left it in any state.
 * After a fork, its owner may be a context on this very stack, which is for port_arrive to find. */
static void inherit(bool forked)
{
    if (!forked) {
        port_owner = OWNER_NONE;
        settle_in();
    }
    if (port_rt.loading)
        port_reset();
    links_mend();
    if (port_owner == OWNER_NONE || port_owner == OWNER_KERNEL)
        signal_watch_exits();
}

static holder_t *take_ended(uint64_t own)
{
    for (holder_t *holder = &PORT_SHARED(thread_holder); holder; holder = after(holder)) {
        uint64_t ids = __atomic_load_n(&holder->ids, __ATOMIC_ACQUIRE);
        if (has_ended(ids, own) &&
            __atomic_compare_exchange_n(&holder->ids, &ids, own, false, __ATOMIC_SEQ_CST,
                                        __ATOMIC_SEQ_CST)) {
            IN_COPY(distance_to(holder), inherit)(ids >> 32 != own >> 32);
            return holder;
        }
    }
    return NULL;
}

static bool map_at(uint64_t address, uint64_t size_bytes)
{
    const long mapped = system_call(__NR_mmap, address, size_bytes, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS, UINT64_MAX, 0);
    if (mapped >= 0 && (uint64_t)mapped != address)
        system_call3(__NR_munmap, (uint64_t)mapped, size_bytes, 0);
    return (uint64_t)mapped == address;
}

/* The reserve is part of the program's memory, so an unwinder looks for entries there. It is made
 * of banks: code in the first half of one, and data in the second. Returns 0 once it is full. */
static uint64_t take_reserved(uint64_t copy_bytes)
{
    const uint64_t in_bank = LINUX_DATA_DISTANCE / copy_bytes;
    const uint64_t number = __atomic_fetch_add(&PORT_SHARED(reserved_count), 1, __ATOMIC_RELAXED);
    if (number >= in_bank * port_setup.bank_count)
        return 0;
    return port_origin() + linux_reserve(&port_setup) + number / in_bank * LINUX_BANK_BYTES +
           number % in_bank * copy_bytes;
}

/* Returns where the code goes. The search starts as far from the program as it may: below, where
 * the heap and the stack never grow, unless the program lies too low for that. */
static uint64_t map_copy(uint64_t code_bytes, uint64_t data_bytes)
{
    const uint64_t origin = port_origin();
    const uint64_t span = LINUX_DATA_DISTANCE + data_bytes;
    const uint64_t reserved = take_reserved(code_bytes + data_bytes);
    if (reserved)
        return reserved;
    for (;;) {
        const uint64_t searched = __atomic_fetch_add(&PORT_SHARED(searched_bytes),
                                                     code_bytes + data_bytes, __ATOMIC_RELAXED);
        if (searched + span > REACH_BYTES)
            fragrt_port_fail(FRAGRT_ERROR_THREAD);
        const uint64_t code = origin > UINT32_MAX
                                  ? origin - REACH_BYTES + searched
                                  : linux_whole_pages(port_base()) + REACH_BYTES - span - searched;
        if (!map_at(code, code_bytes))
            continue;
        if (map_at(code + LINUX_DATA_DISTANCE, data_bytes))
            return code;
        system_call3(__NR_munmap, code, code_bytes, 0);
    }
}

static holder_t *add_copy(uint64_t own)
{
    const uint64_t code_bytes = (uint64_t)constants_end - (uint64_t)gates;
    const uint64_t memory_bytes =
        port_setup.buffer + port_setup.layout.buffer_bytes - port_setup.cells;
    const uint64_t code =
        map_copy(linux_whole_pages(code_bytes), LINUX_PAGE_BYTES + linux_whole_pages(memory_bytes));
    const uint64_t variables = code + LINUX_DATA_DISTANCE;
    const uint64_t distance = code - (uint64_t)gates;
    __builtin_memcpy((void *)code, gates, code_bytes);
    __builtin_memcpy((void *)variables, &port_setup, sizeof port_setup);
    port_protect(code, code_bytes, PROT_READ | PROT_EXEC);
    IN_COPY(distance, thread_code_distance) = code - port_origin();
    IN_COPY(distance, thread_memory_distance) =
        variables + LINUX_PAGE_BYTES - (port_origin() + port_setup.cells);
    IN_COPY(distance, port_start)();
    IN_COPY(distance, settle_in)();
    IN_COPY(distance, signal_watch_exits)();
    holder_t *first = &PORT_SHARED(thread_holder);
    holder_t *holder = &IN_COPY(distance, thread_holder);
    *holder = (holder_t){own, after(first)};
    while (!__atomic_compare_exchange_n(&first->next, &holder->next, holder, false,
                                        __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST))
        continue;
    return holder;
}

static holder_t *held_by(uint32_t id)
{
    holder_t *holder = &PORT_SHARED(thread_holder);
    while (holder && (uint32_t)__atomic_load_n(&holder->ids, __ATOMIC_ACQUIRE) != id)
        holder = after(holder);
    return holder;
}

/* Signals wait, as a handler would take a second copy. One may have done so already. */
__attribute__((noinline)) static holder_t *take_copy(void)
{
    const uint64_t mask = system_set_signal_mask(UINT64_MAX);
    const uint64_t own = own_ids();
    holder_t *holder = held_by((uint32_t)own);
    if (!holder)
        holder = take_ended(own);
    if (!holder)
        holder = add_copy(own);
    system_set_signal_mask(mask);
    return holder;
}

uint64_t thread_find_copy(void)
{
    if (!port_rt.buffer)
        start_first_copy();
    const uint64_t id_at = PORT_SHARED(thread_id_at);
    if (id_at == THREAD_ID_NEEDLESS)
        return 0;
    const uint32_t id = id_at == THREAD_ID_ASK ? own_id() : system_read_tls(id_at);
    holder_t *holder = held_by(id);
    if (!holder)
        holder = take_copy();
    holder_t **hint = &PORT_SHARED(thread_hints)[id % THREAD_HINTS];
    if (*hint != holder)
        __atomic_store_n(hint, holder, __ATOMIC_RELEASE);
    return distance_to(holder);
}

uint32_t thread_sum_counts(fragrt_counts_t *sum, uint64_t *recalls)
{
    uint32_t count = 0;
    *sum = (fragrt_counts_t){0};
    for (const holder_t *holder = &PORT_SHARED(thread_holder); holder; holder = after(holder)) {
        const volatile fragrt_counts_t *counts = &IN_COPY(distance_to(holder), port_rt).counts;
        sum->misses += counts->misses;
        sum->bytes_loaded += counts->bytes_loaded;
        sum->evictions += counts->evictions;
        sum->lookups += counts->lookups;
        *recalls += IN_COPY(distance_to(holder), port_recalls);
        count++;
    }
    return count;
}
