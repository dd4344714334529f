/* A thin client's link on Linux, made so that the program cannot tell that it is there.
 *
 * Signals are blocked from the first request of a pass to its end, so a load is never cut short.
 * The socket lives just as long, so the program never finds a descriptor that is not its own, and a
 * fork shares none. Each socket takes the port of the last, since servers and balancers know a
 * client by it, until the message ids are used up. System calls are made directly, which leaves
 * errno alone. */
#include <linux/mman.h>
#include <linux/poll.h>
#include <linux/resource.h>
#include <linux/time.h>

#include "runtime/x86_linux/thin/link.h"

enum { FAILURE_STATUS = 125, DATAGRAM_SOCKET = 2 | 02000000 /* closed on exec */ };
enum { RECEIVE_WITHOUT_WAITING = 0x40, LONG_WAIT_MS = 100 };

typedef struct {
    /* A page that a forked child finds wiped. */
    bool is_same_process;
    uint8_t own_address[THIN_ADDRESS_BYTES]; /* zeros for none */
    uint8_t rest[LINUX_PAGE_BYTES - 1 - THIN_ADDRESS_BYTES];

    client_t client;
} memory_t;

static memory_t *memory;
static bool is_held, has_socket;
static uint64_t program_mask, udp;
static long socket_error;

static _Noreturn void stop(const char *cause)
{
    port_say("fragrt: the server at ");
    port_say(link_setup()->name);
    port_say(cause);
    for (;;)
        system_call3(__NR_exit_group, FAILURE_STATUS, 0, 0);
}

void link_fail(client_error_t error)
{
    if (error == CLIENT_WRONG_KEY)
        stop(" does not have this program's key; give fragserve and fragpack the same --key\n");
    if (error == CLIENT_NO_IMAGE)
        stop(" does not have this program; put its plan and image in the server's folder\n");
    if (error == CLIENT_NO_PLAN)
        stop(
            " has no plan for this buffer and scheme; put the one that was packed in its folder\n");
    if (error == CLIENT_BAD_REPLY)
        stop(" seems to answer, but the replies are damaged or forged; check the network\n");
    if (error == CLIENT_REFUSED)
        stop(" refuses the requests; check that it is fragserve, and not an older one\n");
    if (socket_error == -EMFILE || socket_error == -ENFILE)
        stop(" cannot be asked, as no file descriptor is free; raise the limit\n");
    stop(" does not answer; start fragserve there, or check the network\n");
}

static void block_signals(void)
{
    if (!is_held)
        program_mask = system_set_signal_mask(UINT64_MAX);
    is_held = true;
}

client_t *link_client(fragrt_t *rt)
{
    (void)rt;
    if (!memory)
        block_signals();
    if (!memory) { /* unless a signal came first */
        const long pages = system_call(__NR_mmap, 0, sizeof *memory, PROT_READ | PROT_WRITE,
                                       MAP_PRIVATE | MAP_ANONYMOUS, UINT64_MAX, 0);
        if (pages < 0 ||
            system_call3(__NR_madvise, (uint64_t)pages, LINUX_PAGE_BYTES, MADV_WIPEONFORK) != 0)
            stop(" cannot be asked, as the client gets no memory; it needs Linux 4.14 or later\n");
        memory = (memory_t *)pages;
        memory->client.setup = &link_setup()->client;
    }
    return &memory->client;
}

void link_hold(client_t *client)
{
    block_signals();
    client->has_run &= memory->is_same_process;
    memory->is_same_process = true;
}

void link_close(void)
{
    if (has_socket)
        system_call3(__NR_close, udp, 0, 0);
    has_socket = false;
}

void port_passed(void)
{
    if (!is_held)
        return;
    link_close();
    is_held = false;
    system_set_signal_mask(program_mask);
}

uint64_t port_original_address(uint32_t token)
{
    const uint32_t address = client_origin(&port_rt, token);
    port_passed();
    return port_base() + address;
}

void link_random(uint8_t *bytes, uint32_t size_bytes)
{
    if (system_call3(__NR_getrandom, (uint64_t)bytes, size_bytes, 0) != size_bytes)
        stop(" cannot be asked, as the system gives no random numbers; allow getrandom\n");
}

/* A program that has used up its descriptors lends one from beyond its soft limit. */
static long new_socket(uint16_t family)
{
    long result = system_call3(__NR_socket, family, DATAGRAM_SOCKET, 0);
    struct rlimit64 limit;
    if (result != -EMFILE || system_call3(__NR_getrlimit, RLIMIT_NOFILE, (uint64_t)&limit, 0) != 0)
        return result;
    const struct rlimit64 raised = {limit.rlim_max, limit.rlim_max};
    system_call3(__NR_setrlimit, RLIMIT_NOFILE, (uint64_t)&raised, 0);
    result = system_call3(__NR_socket, family, DATAGRAM_SOCKET, 0);
    system_call3(__NR_setrlimit, RLIMIT_NOFILE, (uint64_t)&limit, 0);
    return result;
}

static void open_socket(void)
{
    const thin_setup_t *setup = link_setup();
    const long result = new_socket(setup->address[0]);
    socket_error = result < 0 ? result : 0;
    if (result < 0)
        return;
    udp = (uint64_t)result;
    has_socket = true;
    const uint64_t own = (uint64_t)memory->own_address;
    uint32_t size_bytes = setup->address_bytes;
    const bool is_bound =
        memory->own_address[0] && system_call3(__NR_bind, udp, own, size_bytes) == 0;
    if (system_call3(__NR_connect, udp, (uint64_t)setup->address, size_bytes) != 0) {
        memory->own_address[0] = 0;
        link_close();
    } else if (!is_bound) {
        system_call3(__NR_getsockname, udp, own, (uint64_t)&size_bytes);
    }
}

void link_send(const uint8_t *data, uint32_t size_bytes)
{
    if (memory->client.wants_new_port) {
        memory->client.wants_new_port = false;
        memory->own_address[0] = 0;
        link_close();
    }
    if (!has_socket)
        open_socket();
    if (has_socket)
        system_call(__NR_sendto, udp, (uint64_t)data, size_bytes, 0, 0, 0);
}

static uint64_t clock_ms(void)
{
    struct timespec now;
    system_call3(__NR_clock_gettime, CLOCK_MONOTONIC, (uint64_t)&now, 0);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

/* Signals that would run none of the program's code may come, so that it can still be stopped. */
static uint64_t mask_for_long_wait(void)
{
    uint64_t mask = program_mask & ~stack_held_signals;
    for (uint32_t number = 1; number <= 64; number++) {
        uint64_t action[4];
        if (system_call(__NR_rt_sigaction, number, 0, (uint64_t)action, sizeof mask, 0, 0) != 0 ||
            action[0] != (uint64_t)SIG_DFL || number > SIGSYS)
            mask |= (uint64_t)1 << (number - 1);
    }
    return mask;
}

uint32_t link_receive(uint8_t *data, uint32_t room_bytes, uint32_t *wait_ms)
{
    const uint64_t mask = *wait_ms >= LONG_WAIT_MS ? mask_for_long_wait() : UINT64_MAX;
    const uint64_t start_ms = clock_ms();
    struct pollfd ready = {has_socket ? (int)udp : -1, POLLIN, 0};
    struct timespec wait = {*wait_ms / 1000, *wait_ms % 1000 * 1000000L};
    long size_bytes = 0;
    if (system_call(__NR_ppoll, (uint64_t)&ready, 1, (uint64_t)&wait, (uint64_t)&mask, sizeof mask,
                    0) > 0)
        size_bytes = system_call(__NR_recvfrom, udp, (uint64_t)data, room_bytes,
                                 RECEIVE_WITHOUT_WAITING, 0, 0);
    const uint64_t waited_ms = clock_ms() - start_ms;
    *wait_ms -= waited_ms < *wait_ms ? (uint32_t)waited_ms : *wait_ms;
    return size_bytes > 0 ? (uint32_t)size_bytes : 0;
}
