/* A thin client's link in firmware: three hooks of the firmware's. Interrupts are masked all the
 * while, as for any load. There is no local storage. */
#include "runtime/client/client.h"
#include "runtime/firmware/port.h"
#include "runtime/firmware/thin/setup.h"

/* As in runtime/include/fragrt.h. */
enum { NO_ANSWER = 6, SERVER_REFUSES };

static client_t the_client;

static const firmware_link_t *hooks(void)
{
    return (const firmware_link_t *)port_setup.store;
}

client_t *link_client(fragrt_t *rt)
{
    (void)rt;
    the_client.setup = &hooks()->client;
    return &the_client;
}

void link_hold(client_t *client)
{
    (void)client;
}

void link_random(uint8_t *bytes, uint32_t size_bytes)
{
    port_call((uint32_t)bytes, (void *)size_bytes, 0, hooks()->random);
}

void link_send(const uint8_t *data, uint32_t size_bytes)
{
    port_call((uint32_t)data, (void *)size_bytes, 0, hooks()->send);
}

uint32_t link_receive(uint8_t *data, uint32_t room_bytes, uint32_t *wait_ms)
{
    return (uint32_t)port_call((uint32_t)data, (void *)room_bytes, (uint32_t)wait_ms,
                               hooks()->receive);
}

void link_keep(const message_request_t *request, const uint8_t *request_bytes, const uint8_t *reply,
               uint32_t size_bytes)
{
    (void)request, (void)request_bytes, (void)reply, (void)size_bytes;
}

uint32_t link_recall(const message_request_t *request, uint8_t *request_bytes, uint8_t *reply,
                     uint32_t room_bytes)
{
    (void)request, (void)request_bytes, (void)reply, (void)room_bytes;
    return 0;
}

void link_fail(client_error_t error)
{
    port_report(error == CLIENT_SILENCE     ? NO_ANSWER
                : error == CLIENT_BAD_REPLY ? UNIT_DAMAGED
                                            : SERVER_REFUSES);
}
