/* Local storage: a file for each reply, named for its question. The client checks an entry as it
 * would a datagram, so one that is half written, or is being written, is just not there. */
#include <linux/fcntl.h>
#include <linux/resource.h>

#include "runtime/x86_linux/thin/link.h"

enum { FILE_NAME_BYTES = 64 };

static char path[THIN_FOLDER_BYTES + FILE_NAME_BYTES];

static char *put_hex(char *at, uint64_t value, int digits)
{
    while (digits-- > 0)
        *at++ = "0123456789abcdef"[value >> 4 * digits & 15];
    return at;
}

static long open_entry(const message_request_t *request, uint64_t flags)
{
    char *at = path;
    for (const char *c = link_setup()->folder; *c; c++)
        *at++ = *c;
    *at++ = '/';
    for (size_t i = 0; i < MESSAGE_IMAGE_BYTES; i++)
        at = put_hex(at, request->image[i], 2);
    *at++ = '-';
    at = put_hex(at, request->buffer_bytes, 7);
    *at++ = '-';
    at = put_hex(at, request->kind, 1);
    at = put_hex(at, request->argument, 8);
    *put_hex(at, request->offset, 4) = 0;
    return system_call3(__NR_open, (uint64_t)path, flags | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK,
                        0600);
}

/* Writing past the limit would send the program a signal. */
static bool may_write(void)
{
    struct rlimit64 limit;
    return system_call3(__NR_getrlimit, RLIMIT_FSIZE, (uint64_t)&limit, 0) == 0 &&
           limit.rlim_cur >= MESSAGE_REQUEST_BYTES + DATAGRAM_MAX_BYTES;
}

static bool write_entry(const message_request_t *request, const uint8_t *request_bytes,
                        const uint8_t *reply, uint32_t size_bytes)
{
    link_close();
    system_call3(__NR_mkdir, (uint64_t)link_setup()->folder, 0700, 0);
    const long file = open_entry(request, O_WRONLY | O_CREAT | O_TRUNC);
    if (file < 0)
        return false;
    const bool is_whole =
        system_call3(__NR_write, (uint64_t)file, (uint64_t)request_bytes, MESSAGE_REQUEST_BYTES) ==
            MESSAGE_REQUEST_BYTES &&
        system_call3(__NR_write, (uint64_t)file, (uint64_t)reply, size_bytes) == size_bytes;
    system_call3(__NR_close, (uint64_t)file, 0, 0);
    return is_whole;
}

void link_keep(const message_request_t *request, const uint8_t *request_bytes, const uint8_t *reply,
               uint32_t size_bytes)
{
    static bool has_warned;
    if (!*link_setup()->folder ||
        (may_write() && write_entry(request, request_bytes, reply, size_bytes)) || has_warned)
        return;
    has_warned = true;
    port_say("fragrt: warning: ");
    port_say(link_setup()->folder);
    port_say(": cannot write the cache, so units will be fetched again; make the folder, and check "
             "its permissions and the free space\n");
}

uint32_t link_recall(const message_request_t *request, uint8_t *request_bytes, uint8_t *reply,
                     uint32_t room_bytes)
{
    const long file = *link_setup()->folder ? open_entry(request, O_RDONLY) : -1;
    if (file < 0)
        return 0;
    system_call3(__NR_read, (uint64_t)file, (uint64_t)request_bytes, MESSAGE_REQUEST_BYTES);
    const long size_bytes = system_call3(__NR_read, (uint64_t)file, (uint64_t)reply, room_bytes);
    system_call3(__NR_close, (uint64_t)file, 0, 0);
    return size_bytes > 0 ? (uint32_t)size_bytes : 0;
}
