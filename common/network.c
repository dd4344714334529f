#include "common/network.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/options.h"

enum { MAX_KEY_FILE_BYTES = 4096 };

/* Cuts `text` into its host, which it returns, and its port or NULL. */
static char *split(char *text, char **port)
{
    if (*text && text[strlen(text) - 1] == '/')
        text[strlen(text) - 1] = 0;
    char *bracket = *text == '[' ? strchr(text, ']') : NULL;
    if (bracket && (bracket[1] == ':' || !bracket[1])) {
        *port = bracket[1] ? bracket + 2 : NULL;
        *bracket = 0;
        return text + 1;
    }
    *port = strchr(text, ':') == strrchr(text, ':') ? strchr(text, ':') : NULL;
    if (*port)
        *(*port)++ = 0;
    return text;
}

network_address_t network_parse(const char *option, const char *text, uint16_t default_port)
{
    static const char SCHEME[] = "coap://";
    const size_t skipped = strncasecmp(text, SCHEME, strlen(SCHEME)) == 0 ? strlen(SCHEME) : 0;
    char *copy = memory_format("%s", text + skipped);
    char *port = NULL;
    const char *host = split(copy, &port);
    if (!*host || strpbrk(host, "/[] ") || (port && strchr(port, '/')))
        fail_usage("%s %s: cannot read this as an address; write it like coap://127.0.0.1:%u",
                   option, text, default_port);
    const uint16_t number =
        port ? (uint16_t)options_integer(option, port, 0, UINT16_MAX) : default_port;
    struct addrinfo *list = NULL;
    const int error = getaddrinfo(host, NULL, &(struct addrinfo){.ai_socktype = SOCK_DGRAM}, &list);
    if (error)
        fail("%s %s: cannot find the host: %s; check it, or give its IP address", option, text,
             gai_strerror(error));
    const struct addrinfo *found = list;
    while (found->ai_family != AF_INET && found->ai_next)
        found = found->ai_next;
    network_address_t address;
    memset(&address, 0, sizeof address);
    memcpy(&address, found->ai_addr, MIN(found->ai_addrlen, sizeof address));
    address.v4.sin_port = htons(number); /* both families keep it here */
    freeaddrinfo(list);
    free(copy);
    return address;
}

network_name_t network_name(const network_address_t *address)
{
    const bool is_v4 = address->any.sa_family == AF_INET;
    char host[INET6_ADDRSTRLEN] = "";
    inet_ntop(address->any.sa_family,
              is_v4 ? (const void *)&address->v4.sin_addr : &address->v6.sin6_addr, host,
              sizeof host);
    network_name_t name;
    snprintf(name.text, sizeof name.text, is_v4 ? "%s:%u" : "[%s]:%u", host,
             ntohs(address->v4.sin_port));
    return name;
}

socklen_t network_size(const network_address_t *address)
{
    return address->any.sa_family == AF_INET ? sizeof address->v4 : sizeof address->v6;
}

bool network_is_loopback(const network_address_t *address)
{
    const struct in6_addr *v6 = &address->v6.sin6_addr;
    if (address->any.sa_family == AF_INET)
        return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return IN6_IS_ADDR_LOOPBACK(v6) ||
           (IN6_IS_ADDR_V4MAPPED(v6) && v6->s6_addr[12] == IN_LOOPBACKNET);
}

/* The file's hex digits, without byte-order marks, the zeros of UTF-16, separators and "0x". Empty
 * if it holds anything else. */
static bytes_t hex_digits(const bytes_t *file)
{
    bytes_t digits = {0};
    for (size_t i = 0; i < file->count; i++) {
        const int c = tolower(file->items[i]);
        const bool in_mark = i < 3 && c >= 0xbb;
        if (isxdigit(c)) {
            PUSH(digits, (uint8_t)(isdigit(c) ? c - '0' : c - 'a' + 10));
        } else if (c == 'x' && digits.count % 2 == 1 && digits.items[digits.count - 1] == 0) {
            digits.count--;
        } else if (c != 0 && !in_mark && !isspace(c) && !strchr(":,\"'", c)) {
            digits.count = 0;
            break;
        }
    }
    return digits;
}

void network_read_key(const char *path, uint8_t *key, size_t size_bytes)
{
    const bytes_t file = input_read(path, MAX_KEY_FILE_BYTES);
    const bytes_t digits = hex_digits(&file);
    if (file.count == size_bytes)
        memcpy(key, file.items, size_bytes);
    else if (digits.items && digits.count == 2 * size_bytes)
        for (size_t i = 0; i < size_bytes; i++)
            key[i] = (uint8_t)(digits.items[2 * i] << 4 | digits.items[2 * i + 1]);
    else
        fail("%s: is not a key of %zu bytes or %zu hex digits; make one with 'head -c %zu "
             "/dev/urandom'",
             path, size_bytes, 2 * size_bytes, size_bytes);
    free(file.items);
    free(digits.items);
}
