/* The client's message layer against sections 4 and 5 of RFC 7252. The peer is a script of
 * datagrams that are written out by hand, and time is simulated. */
#include <setjmp.h>

#include "formats/base/le.h"
#include "tests/unit/bare_link.h"
#include "tests/unit/checks.h"

enum { PATIENCE_MS = 100000, MOST_SENT = 32, ID_COUNT = 1 << 16 };

static const client_setup_t setup = {.patience_ms = PATIENCE_MS};
static client_t device;
static jmp_buf gave_up;

/* Each word is a datagram in hex, or `-` for a wait in vain. In it, I stands for the id of the last
 * request, T for its token, and R for a payload that is a genuine reply. */
static const char *script;
static uint32_t now_ms;
static uint8_t request[8];
static struct {
    uint8_t head[4];
    uint32_t size_bytes, at_ms;
} sent[MOST_SENT];
static size_t sent_count;

void link_random(uint8_t *bytes, uint32_t size_bytes)
{
    memset(bytes, 0x55, size_bytes);
}

void link_send(const uint8_t *data, uint32_t size_bytes)
{
    CHECK(sent_count < MOST_SENT);
    memcpy(sent[sent_count].head, data, sizeof sent->head);
    sent[sent_count].size_bytes = size_bytes;
    sent[sent_count++].at_ms = now_ms;
    if (size_bytes > sizeof request)
        memcpy(request, data, sizeof request);
}

static uint8_t *put_reply(uint8_t *at)
{
    *at++ = 0xff;
    memset(at, 0, MESSAGE_HEAD_BYTES);
    le_put32(at + MESSAGE_HEAD_BYTES, message_check(&device.context, at, MESSAGE_HEAD_BYTES));
    return at + MESSAGE_HEAD_BYTES + MESSAGE_CHECK_BYTES;
}

uint32_t link_receive(uint8_t *data, uint32_t room_bytes, uint32_t *wait_ms)
{
    (void)room_bytes;
    uint8_t *at = data;
    for (script += *script == ' '; *script && *script != ' '; script++) {
        if (*script == 'I')
            at = mempcpy(at, request + 2, 2);
        else if (*script == 'T')
            at = mempcpy(at, request + 4, 4);
        else if (*script == 'R')
            at = put_reply(at);
        else if (*script != '-')
            *at++ = (uint8_t)strtoul((char[]){script[0], script[1], 0}, NULL, 16), script++;
    }
    if (at == data) {
        now_ms += *wait_ms;
        *wait_ms = 0;
    }
    return (uint32_t)(at - data);
}

void link_fail(client_error_t error)
{
    (void)error;
    longjmp(gave_up, 1);
}

static bool asks_again(const char *datagrams)
{
    script = datagrams;
    sent_count = now_ms = 0;
    if (setjmp(gave_up))
        return false;
    client_ask(&device, MESSAGE_UNIT, 0, 0);
    return true;
}

static bool is_answered_by(const char *datagrams)
{
    device = (client_t){.setup = &setup};
    return asks_again(datagrams);
}

static bool sent_empty(size_t index, const char head[4])
{
    return sent[index].size_bytes == 4 && memcmp(sent[index].head, head, 4) == 0;
}

static uint16_t id_of(size_t index)
{
    return le_get16(sent[index].head + 2);
}

static void a_response_may_be_piggybacked_or_separate(void)
{
    CHECK(is_answered_by("6444ITR") && sent_count == 1);
    CHECK(is_answered_by("5444abcdTR") && sent_count == 1);
    CHECK(is_answered_by("6000I 4444abcdTR") && sent_count == 2);
    CHECK(sent_empty(1, "\x60\x00\xab\xcd"));
}

/* A ping, another token, a request, a reserved class, a critical option, and three bad formats. */
static void a_confirmable_message_that_cannot_be_used_is_reset(void)
{
    static const char *const messages[] = {"4000abcd",    "4444abcd01020304R", "4401abcdT",
                                           "44e4abcdTR",  "4444abcdT10R",      "4944abcdTT00",
                                           "4444abcdTff", "4400abcdT"};
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        char *datagrams = memory_format("%s 6444ITR", messages[i]);
        CHECK(is_answered_by(datagrams) && sent_count == 2 && sent_empty(1, "\x70\x00\xab\xcd"));
        free(datagrams);
    }
}

/* Another id, a reset that is not empty, a request, another version, and half a header. */
static void anything_else_that_does_not_match_is_ignored(void)
{
    CHECK(is_answered_by("6444abcdTR 7000abcd 6000abcd 7444ITR 6401IT 8444ITR 4000 - 6444ITR"));
    CHECK(sent_count == 2 && id_of(1) == id_of(0) && device.timeout_ms >= 2000);
}

static void an_acknowledged_or_reset_message_is_never_sent_again(void)
{
    CHECK(is_answered_by("6000I - 5444abcdTR") && sent_count == 1);
    CHECK(is_answered_by("6000I - - 6444ITR") && sent_count == 2 && id_of(1) != id_of(0));
    CHECK(is_answered_by("6484IT - 6444ITR") && sent_count == 2 && id_of(1) != id_of(0));
    CHECK(is_answered_by("6444ITff00 - 6444ITR") && sent_count == 2 && id_of(1) != id_of(0));
    CHECK(!is_answered_by("7000I - 7000I") && device.error == CLIENT_REFUSED);
    CHECK(sent_count == 2 && id_of(1) != id_of(0));
}

static void silence_is_met_with_the_rfcs_timeouts_until_the_patience_ends(void)
{
    CHECK(!is_answered_by("") && device.error == CLIENT_SILENCE && now_ms == PATIENCE_MS);
    CHECK(sent[1].at_ms >= 2000 && sent[1].at_ms <= 3000 && id_of(1) == id_of(0));
    CHECK((sent[2].at_ms - sent[1].at_ms) / 2 == sent[1].at_ms);
    for (size_t i = 0; i < sent_count; i++)
        CHECK((id_of(i) == id_of(0)) == (sent[i].at_ms <= 45000));
}

static void losses_lengthen_the_timeout_only_until_a_round_trip_is_timed(void)
{
    CHECK(is_answered_by("6444ITR") && asks_again("- 6444ITR"));
    const uint32_t quick_ms = sent[1].at_ms;
    for (int i = 0; i < 12; i++)
        CHECK(asks_again("- 6444ITR"));
    CHECK(sent[1].at_ms > 50 * quick_ms);
    CHECK(asks_again("6444ITR") && asks_again("- 6444ITR") && sent[1].at_ms < 2 * quick_ms);
}

static void no_id_is_used_twice_from_one_port(void)
{
    static uint32_t last_port[ID_COUNT];
    uint32_t port = 1;
    device = (client_t){.setup = &setup};
    for (uint32_t i = 0; i <= 2 * ID_COUNT; i++) {
        CHECK(asks_again("6444ITR"));
        port += device.wants_new_port;
        device.wants_new_port = false;
        CHECK(last_port[id_of(0)] != port);
        last_port[id_of(0)] = port;
    }
    CHECK(port == 3);
}

int main(void)
{
    a_response_may_be_piggybacked_or_separate();
    a_confirmable_message_that_cannot_be_used_is_reset();
    anything_else_that_does_not_match_is_ignored();
    an_acknowledged_or_reset_message_is_never_sent_again();
    silence_is_met_with_the_rfcs_timeouts_until_the_patience_ends();
    losses_lengthen_the_timeout_only_until_a_round_trip_is_timed();
    no_id_is_used_twice_from_one_port();
    return 0;
}
