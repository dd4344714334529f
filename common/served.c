#include "common/served.h"

#include <fcntl.h>
#include <libgen.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/warn.h"

void served_mark(const char *folder)
{
    const int handle = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (handle >= 0 && fcntl(handle, F_OFD_SETLK, &(struct flock){.l_type = F_RDLCK}) != 0)
        close(handle);
}

bool served_holds(const char *path)
{
    char *copy = memory_format("%s", path);
    const int handle = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct flock lock = {.l_type = F_WRLCK};
    free(copy);
    if (handle < 0)
        return false;
    const bool is_marked = fcntl(handle, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    close(handle);
    return is_marked && access(path, F_OK) == 0;
}

void served_warn(const char *path)
{
    warn_that("%s: fragserve is serving this image, and clients that were packed with it stop once "
              "it is replaced; give each release's plan a name of its own, or plan with --image",
              path);
}
