/* What users type to set up a server or its client: a UDP address, and a key file. */
#ifndef COMMON_NETWORK_H
#define COMMON_NETWORK_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} network_address_t;

typedef struct {
    char text[INET6_ADDRSTRLEN + sizeof "[]:65535"];
} network_name_t;

/* HOST, HOST:PORT or [IPV6]:PORT, with or without coap://. A name is looked up, and IPv4 is
 * preferred. Stops with an error that names `option`. */
network_address_t network_parse(const char *option, const char *text, uint16_t default_port);

network_name_t network_name(const network_address_t *address);
socklen_t network_size(const network_address_t *address);
bool network_is_loopback(const network_address_t *address);

/* Reads a file of `size_bytes` raw bytes, or of those in hex, or stops with an error. */
void network_read_key(const char *path, uint8_t *key, size_t size_bytes);

#endif
