/* What the server remembers of each run. All of it is soft: losing it costs only adaptation. */
#ifndef SERVER_CLIENTS_H
#define SERVER_CLIENTS_H

#include "formats/plan/adaptive.h"
#include "formats/wire/message.h"

typedef struct {
    uint8_t run[MESSAGE_RUN_BYTES], image[MESSAGE_IMAGE_BYTES];
    uint32_t serial; /* 0 in a free place */
    uint64_t seen_ms;
    uint32_t counter;

    /* The last unit that was sent. It was a miss if the client's count has moved on. */
    bool has_offer;
    uint16_t offer_misses;
    uint32_t offer_unit;

    adaptive_t adaptive; /* all zero until it is opened */
} run_state_t;

typedef struct {
    run_state_t *places;
    size_t place_count, live_count;
    uint32_t last_serial;
    uint64_t displaced_count;
    uint8_t secret[16]; /* so that no sender can aim at another's place */
} clients_t;

/* Keeps at most `limit` clients. */
void clients_open(clients_t *clients, size_t limit);
void clients_close(clients_t *clients);

/* Finds the request's client, or starts one, in place of an old one if need be. */
run_state_t *clients_find(clients_t *clients, const message_request_t *request, uint64_t now_ms,
                          bool *is_new);

void clients_expire(clients_t *clients, uint64_t now_ms, uint64_t keep_ms);

#endif
