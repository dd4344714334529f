/* What a Linux thin client has in place of a store. */
#ifndef RUNTIME_X86_LINUX_THIN_SETUP_H
#define RUNTIME_X86_LINUX_THIN_SETUP_H

#include "runtime/client/setup.h"

enum { THIN_ADDRESS_BYTES = 28, THIN_NAME_BYTES = 64, THIN_FOLDER_BYTES = 256 };

typedef struct {
    uint8_t address[THIN_ADDRESS_BYTES]; /* the server's, as a sockaddr */
    uint32_t address_bytes;
    char name[THIN_NAME_BYTES];     /* the same, for messages */
    char folder[THIN_FOLDER_BYTES]; /* of local storage; empty for none */
    client_setup_t client;
} thin_setup_t;

#endif
