/* What firmware that is a thin client has in flash, at the address that its setup gives for the
 * store. */
#ifndef RUNTIME_FIRMWARE_THIN_SETUP_H
#define RUNTIME_FIRMWARE_THIN_SETUP_H

#include "runtime/client/setup.h"

typedef struct {
    uint32_t send, receive, random; /* where the firmware's hooks are now */
    client_setup_t client;
} firmware_link_t;

#endif
