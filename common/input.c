#include "common/input.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"

enum { READ_BYTES = 1 << 16 };

static void refuse_past(const char *path, size_t size_bytes, size_t limit_bytes)
{
    if (size_bytes > limit_bytes)
        fail("%s: larger than the limit of %zu bytes; check that it is the right file", path,
             limit_bytes);
}

size_t input_peek(const char *path, void *start, size_t size_bytes)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    const int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return 0;
    const ssize_t got = read(file, start, size_bytes);
    close(file);
    return got < 0 ? 0 : (size_t)got;
}

bytes_t input_read(const char *path, size_t limit_bytes)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0)
        fail("%s: cannot open: %s; check the path", path, strerror(errno));
    refuse_past(path, (size_t)status.st_size, limit_bytes);
    bytes_t bytes = {0};
    RESERVE(bytes, (size_t)status.st_size + READ_BYTES);
    for (;;) {
        RESERVE(bytes, bytes.count + READ_BYTES);
        const ssize_t got = read(file, bytes.items + bytes.count, bytes.capacity - bytes.count);
        if (got == 0)
            break;
        if (got < 0)
            fail("%s: cannot read: %s; check the path", path, strerror(errno));
        bytes.count += (size_t)got;
        refuse_past(path, bytes.count, limit_bytes);
    }
    close(file);
    return bytes;
}
