#include "formats/profile/profile_memory.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

#include "common/fail.h"
#include "common/memory.h"

static bool write_all(void *file, const uint8_t *data, size_t size_bytes)
{
    return fwrite(data, 1, size_bytes, file) == size_bytes;
}

static _Noreturn void fail_to_write(const char *path)
{
    fail("%s: cannot make a run of it: %s; free some memory", path, strerror(errno));
}

profile_memory_t profile_memory_new(const char *path, size_t span_count)
{
    const uint32_t capacity = (uint32_t)MIN(span_count, PROFILE_MAX_SPANS);
    FILE *file = fdopen(memfd_create("profile", MFD_CLOEXEC), "w");
    if (!file)
        fail_to_write(path);
    void *memory = memory_zeroed(1, profile_encoder_bytes(capacity));
    return (profile_memory_t){path, file, memory,
                              profile_encoder_create(memory, capacity, write_all, file)};
}

profile_t *profile_memory_open(profile_memory_t *made)
{
    if (!profile_encoder_finish(made->encoder) || fflush(made->file) != 0)
        fail_to_write(made->path);
    char *path = memory_format("/proc/self/fd/%d", fileno(made->file));
    profile_t *profile = profile_open(path);
    profile->path = made->path;
    fclose(made->file);
    free(made->memory);
    free(path);
    return profile;
}
