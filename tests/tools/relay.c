/* A bad network between one client and a server, both on loopback.
 *
 *     relay SERVER lossy|altering
 *
 * `lossy` loses, duplicates or delays each datagram with a chance of a fifth each, both ways.
 * `altering` changes one bit in the payload of each long reply. It prints its own address, says
 * what it does to each datagram on standard error, and ends when it has been idle for a minute. */
#include <poll.h>

#include "common/network.h"
#include "tests/unit/checks.h"

enum { IDLE_MS = 60000, MOST_BYTES = 2048, LONG_REPLY_BYTES = 110 };

typedef struct {
    uint8_t bytes[MOST_BYTES];
    ssize_t size_bytes;
} packet_t;

static uint64_t seed = 1;
static int sockets[2]; /* towards the client, and the server */
static network_address_t peers[2];

static void pass_on(int to, const packet_t *packet)
{
    if (packet->size_bytes > 0)
        sendto(sockets[to], packet->bytes, (size_t)packet->size_bytes, 0, &peers[to].any,
               network_size(&peers[to]));
}

/* A delayed datagram goes after the next one. */
static void mistreat(int to, const packet_t *packet)
{
    static const char *const fates[] = {"lost", "duplicated", "delayed", "passed", "passed"};
    static packet_t delayed[2];
    const uint32_t fate = random_below(&seed, COUNT_OF(fates));
    fprintf(stderr, "%s\n", fates[fate]);
    if (fate == 1)
        pass_on(to, packet);
    if (fate != 0 && fate != 2)
        pass_on(to, packet);
    pass_on(to, &delayed[to]);
    delayed[to] = fate == 2 ? *packet : (packet_t){0};
}

static void alter(int to, packet_t *packet)
{
    if (to == 0 && packet->size_bytes >= LONG_REPLY_BYTES) {
        packet->bytes[packet->size_bytes - 1 - random_below(&seed, 64)] ^= 1;
        fprintf(stderr, "altered\n");
    }
    pass_on(to, packet);
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    peers[1] = network_parse("SERVER", argv[1], 0);
    CHECK(network_is_loopback(&peers[1]));
    network_address_t own = network_parse("own", "127.0.0.1", 0);
    socklen_t size = network_size(&own);
    for (int side = 0; side < 2; side++)
        sockets[side] = socket(AF_INET, SOCK_DGRAM, 0);
    CHECK(bind(sockets[0], &own.any, size) == 0 && getsockname(sockets[0], &own.any, &size) == 0);
    printf("coap://%s\n", network_name(&own).text);
    fflush(stdout);
    struct pollfd ends[] = {{sockets[0], POLLIN, 0}, {sockets[1], POLLIN, 0}};
    while (poll(ends, COUNT_OF(ends), IDLE_MS) > 0) {
        const int from = ends[0].revents ? 0 : 1;
        packet_t packet;
        packet.size_bytes =
            recvfrom(sockets[from], packet.bytes, MOST_BYTES, 0, &peers[from].any, &size);
        if (strcmp(argv[2], "lossy") == 0)
            mistreat(!from, &packet);
        else
            alter(!from, &packet);
    }
    return 0;
}
