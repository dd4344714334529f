/* A table of fixed size. A client lies in one of a few places after its hash, and a new one takes
 * the place among them that has been quiet longest. */
#include "server/clients.h"

#include <sodium.h>
#include <string.h>

#include "formats/base/le.h"

enum { NEIGHBOURS = 8 };

void clients_open(clients_t *clients, size_t limit)
{
    *clients = (clients_t){.places = NEW(run_state_t, limit), .place_count = limit};
    randombytes_buf(clients->secret, sizeof clients->secret);
}

static void forget(clients_t *clients, run_state_t *client)
{
    if (!client->serial)
        return;
    adaptive_close(&client->adaptive);
    *client = (run_state_t){0};
    clients->live_count--;
}

void clients_close(clients_t *clients)
{
    for (size_t i = 0; i < clients->place_count; i++)
        forget(clients, &clients->places[i]);
    free(clients->places);
}

run_state_t *clients_find(clients_t *clients, const message_request_t *request, uint64_t now_ms,
                          bool *is_new)
{
    uint8_t hash[crypto_shorthash_BYTES];
    crypto_shorthash(hash, request->run, sizeof request->run, clients->secret);
    const size_t home = le_get32(hash) % clients->place_count;
    run_state_t *oldest = &clients->places[home];
    for (size_t i = 0; i < NEIGHBOURS; i++) {
        run_state_t *client = &clients->places[(home + i) % clients->place_count];
        if (client->serial && memcmp(client->run, request->run, sizeof client->run) == 0 &&
            memcmp(client->image, request->image, sizeof client->image) == 0) {
            client->seen_ms = now_ms;
            *is_new = false;
            return client;
        }
        if (oldest->serial && (!client->serial || client->seen_ms < oldest->seen_ms))
            oldest = client;
    }
    clients->displaced_count += oldest->serial != 0;
    forget(clients, oldest);
    clients->live_count++;
    clients->last_serial = clients->last_serial % UINT32_MAX + 1;
    *oldest = (run_state_t){.serial = clients->last_serial, .seen_ms = now_ms};
    memcpy(oldest->run, request->run, sizeof oldest->run);
    memcpy(oldest->image, request->image, sizeof oldest->image);
    *is_new = true;
    return oldest;
}

void clients_expire(clients_t *clients, uint64_t now_ms, uint64_t keep_ms)
{
    for (size_t i = 0; i < clients->place_count && clients->live_count > 0; i++)
        if (now_ms - clients->places[i].seen_ms > keep_ms)
            forget(clients, &clients->places[i]);
}
