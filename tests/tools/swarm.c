/* Many clients at once, each with its own socket and one request under way, against a server on
 * loopback. Each reply is checked, with libsodium if there is a key. Prints one JSON object.
 *
 *     swarm SERVER IMAGE CLIENTS SECONDS [KEY] */
#include <sodium.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <time.h>

#include "common/network.h"
#include "formats/image/image.h"
#include "runtime/client/datagram.h"
#include "tests/unit/checks.h"

enum { BATCH = 256, RESEND_US = 500000, SWEEP_US = 100000 };

typedef struct {
    int udp;
    bool has_cookie;
    uint8_t cookie[MESSAGE_COOKIE_BYTES];
    message_request_t request;
    message_context_t context;
    uint64_t asked_us, sent_us;
} member_t;

static const image_t *image;
static bool has_key;
static uint8_t key[MESSAGE_KEY_BYTES];
static uint64_t seed = 1, resent_count, reply_bytes;
static u32s_t latencies_us;

static uint64_t clock_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static void send_request(member_t *member)
{
    uint8_t out[DATAGRAM_MAX_HEAD_BYTES + MESSAGE_REQUEST_BYTES + MESSAGE_TAG_BYTES];
    uint8_t *end = out + datagram_start_request(out, member->request.counter,
                                                member->has_cookie ? member->cookie : NULL);
    message_encode_request(&member->request, member->context.request);
    end = mempcpy(end, member->context.request, MESSAGE_REQUEST_BYTES);
    if (has_key) {
        uint8_t nonce[MESSAGE_NONCE_BYTES];
        message_nonce(&member->context, NULL, nonce);
        crypto_aead_xchacha20poly1305_ietf_encrypt(end, NULL, end, 0, (uint8_t *)&member->context,
                                                   sizeof member->context, NULL, nonce, key);
        end += MESSAGE_TAG_BYTES;
    }
    member->sent_us = clock_us();
    send(member->udp, out, (size_t)(end - out), 0);
}

static void ask(member_t *member)
{
    member->request.counter++;
    send_request(member);
    member->asked_us = member->sent_us;
}

static message_reply_t open_reply(const member_t *member, uint8_t *bytes, size_t size_bytes)
{
    CHECK(size_bytes >= (has_key ? MESSAGE_TAG_BYTES + MESSAGE_SALT_BYTES : MESSAGE_CHECK_BYTES));
    if (has_key) {
        uint8_t nonce[MESSAGE_NONCE_BYTES];
        message_nonce(&member->context, bytes + (size_bytes -= MESSAGE_SALT_BYTES), nonce);
        CHECK(crypto_aead_xchacha20poly1305_ietf_decrypt(bytes, NULL, NULL, bytes, size_bytes,
                                                         (const uint8_t *)&member->context,
                                                         sizeof member->context, nonce, key) == 0);
    }
    message_reply_t reply;
    size_bytes -= has_key ? MESSAGE_TAG_BYTES : MESSAGE_CHECK_BYTES;
    CHECK(message_parse_reply(bytes, size_bytes, &reply));
    return reply;
}

static void receive(member_t *member)
{
    uint8_t bytes[DATAGRAM_MAX_BYTES];
    const ssize_t got = recv(member->udp, bytes, sizeof bytes, MSG_DONTWAIT);
    datagram_t datagram;
    message_request_t *request = &member->request;
    if (got <= 0 || datagram_parse(bytes, (uint32_t)got, &datagram) != DATAGRAM_RESPONSE ||
        datagram.token != request->counter)
        return;
    if (datagram.cookie) {
        memcpy(member->cookie, datagram.cookie, sizeof member->cookie);
        member->has_cookie = true;
        ask(member);
        return;
    }
    CHECK(datagram.code == DATAGRAM_CHANGED);
    const message_reply_t reply =
        open_reply(member, bytes + datagram.payload_at, datagram.payload_bytes);
    if (request->kind == MESSAGE_LAYOUT) {
        request->stamp = reply.value;
    } else {
        const uint8_t *stored = image->payload.items + image->units.items[request->argument].start;
        CHECK(reply.data_bytes > 0 && memcmp(reply.data, stored, reply.data_bytes) == 0);
        PUSH(latencies_us, (uint32_t)(clock_us() - member->asked_us));
        reply_bytes += (uint64_t)got;
        request->misses++;
    }
    request->kind = MESSAGE_UNIT;
    request->argument = random_below(&seed, image->units.count);
    ask(member);
}

static void join(member_t *member, const network_address_t *server, int poller)
{
    *member = (member_t){.udp = socket(server->any.sa_family, SOCK_DGRAM, 0),
                         .request = {.is_sealed = has_key, .buffer_bytes = UINT32_MAX}};
    CHECK(connect(member->udp, &server->any, network_size(server)) == 0);
    struct epoll_event event = {EPOLLIN, {.ptr = member}};
    CHECK(epoll_ctl(poller, EPOLL_CTL_ADD, member->udp, &event) == 0);
    randombytes_buf(member->request.run, MESSAGE_RUN_BYTES);
    memcpy(member->request.image, image->hash, MESSAGE_IMAGE_BYTES);
    memcpy(member->context.image_hash, image->hash, SHA256_BYTES);
    ask(member);
}

static int rising(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void report(const member_t *members, size_t count, uint64_t elapsed_us)
{
    size_t served = 0;
    for (size_t i = 0; i < count; i++)
        served += members[i].request.kind == MESSAGE_UNIT;
    const size_t replies = latencies_us.count;
    CHECK(replies > 0);
    SORT(latencies_us, rising);
    printf("{\"clients\": %zu, \"replies\": %zu, \"rate\": %.0f, \"resent\": %zu, \"reply_bytes\": "
           "%zu, \"p50_us\": %u, \"p99_us\": %u, \"p999_us\": %u}\n",
           served, replies, 1e6 * (double)replies / (double)elapsed_us, (size_t)resent_count,
           (size_t)reply_bytes / replies, latencies_us.items[replies / 2],
           latencies_us.items[replies * 99 / 100], latencies_us.items[replies * 999 / 1000]);
}

int main(int argc, char **argv)
{
    CHECK((argc == 5 || argc == 6) && sodium_init() >= 0);
    const network_address_t server = network_parse("SERVER", argv[1], 0);
    CHECK(network_is_loopback(&server));
    image = image_read(argv[2]);
    has_key = argc == 6;
    if (has_key)
        network_read_key(argv[5], key, sizeof key);
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    const size_t count = strtoul(argv[3], NULL, 10);
    member_t *members = NEW(member_t, count);
    const int poller = epoll_create1(0);
    const uint64_t start_us = clock_us();
    const uint64_t end_us = start_us + (uint64_t)(1e6 * strtod(argv[4], NULL));
    for (size_t i = 0; i < count; i++)
        join(&members[i], &server, poller);
    for (uint64_t now_us = start_us, swept_us = now_us; now_us < end_us; now_us = clock_us()) {
        for (size_t i = 0; now_us - swept_us > SWEEP_US && i < count; i++) {
            if (members[i].sent_us + RESEND_US < now_us) {
                send_request(&members[i]);
                resent_count++;
            }
        }
        swept_us = now_us - swept_us > SWEEP_US ? now_us : swept_us;
        struct epoll_event events[BATCH];
        for (int i = 0, ready = epoll_wait(poller, events, BATCH, 10); i < ready; i++)
            receive(events[i].data.ptr);
    }
    report(members, count, clock_us() - start_us);
    return 0;
}
