/* The output is drafted in its own folder and renamed at the end. Where the file system allows, the
 * draft has no name until then, so the program does not see it and SIGKILL leaves nothing behind.
 * Its descriptor is among Valgrind's own, out of the program's reach. */
#include "profiler/tool/outfile.h"

#include <pub_tool_libcbase.h>
#include <pub_tool_libcfile.h>
#include <pub_tool_libcprint.h>
#include <pub_tool_libcproc.h>
#include <pub_tool_mallocfree.h>
#include <pub_tool_vkiscnums.h>

#include "profiler/tool/core.h"

/* Linux's values, which Valgrind's headers lack. */
enum { OPEN_PATH = 010000000, OPEN_NAMELESS = 020200000, LINK_FOLLOW = 0x400 };
enum { ERROR_QUOTA = 122, ERROR_NAME_TOO_LONG = 36 };

enum { PUBLIC_MODE = 0666, PRIVATE_MODE = 0600, FD_PATH_BYTES = 32 };

static const HChar *cause_of(UWord error)
{
    switch (error) {
    case VKI_ENOENT:
    case VKI_ENOTDIR:
        return "no such folder";
    case VKI_EACCES:
    case VKI_EPERM:
        return "permission denied";
    case VKI_EROFS:
        return "read-only file system";
    case VKI_ENOSPC:
    case ERROR_QUOTA:
        return "no space left";
    case VKI_EFBIG:
        return "file too large";
    case ERROR_NAME_TOO_LONG:
        return "name too long";
    default:
        return core_format("system error %lu", error);
    }
}

/* Abandons the file if a system call on it failed. */
static Bool check(outfile_t *file, SysRes result)
{
    if (sr_isError(result))
        outfile_abandon(file, core_format("cannot write the profile: %s", cause_of(sr_Err(result))),
                        "choose another place with --fragprof-out-file");
    return !sr_isError(result);
}

static SysRes rename_file(const HChar *from, const HChar *to)
{
    return VG_(do_syscall)(__NR_rename, (RegWord)from, (RegWord)to, 0, 0, 0, 0, 0, 0);
}

/* The first thread, whose descriptors /proc/self lists, may have ended. */
static void path_of_fd(Int fd, HChar path[FD_PATH_BYTES])
{
    VG_(snprintf)(path, FD_PATH_BYTES, "/proc/thread-self/fd/%d", fd);
}

/* Renaming onto a symbolic link would replace the link, not the file that it names. */
static const HChar *follow_links(const HChar *path)
{
    const Int fd = VG_(fd_open)(path, OPEN_PATH, 0);
    if (fd < 0)
        return path;
    HChar link[FD_PATH_BYTES];
    HChar *target = VG_(calloc)("fragprof.path", VKI_PATH_MAX + 1, 1);
    path_of_fd(fd, link);
    const SSizeT length = VG_(readlink)(link, target, VKI_PATH_MAX);
    VG_(close)(fd);
    return length > 0 ? target : path;
}

/* Valgrind's own dirname has room for 512 bytes. */
static const HChar *folder_of(const HChar *path)
{
    HChar *folder = VG_(strdup)("fragprof.path", path);
    VG_(strrchr)(folder, '/')[1] = 0;
    return folder;
}

static SysRes open_draft(outfile_t *file, Int mode)
{
    struct vg_stat status;
    file->path = follow_links(file->path);
    file->draft_path = core_format("%s.%d.part", file->path, VG_(getpid)());
    SysRes result = VG_(stat)(file->draft_path, &status);
    if (sr_isError(result) && sr_Err(result) != VKI_ENOENT)
        return result;
    VG_(unlink)(file->draft_path); /* left by a killed process that had this id */
    result = VG_(open)(folder_of(file->path), OPEN_NAMELESS | VKI_O_WRONLY, mode);
    if (!sr_isError(result))
        return result;
    result = VG_(open)(file->draft_path, VKI_O_CREAT | VKI_O_EXCL | VKI_O_WRONLY, mode);
    file->draft_is_linked = !sr_isError(result);
    return result;
}

Bool outfile_open(outfile_t *file, const HChar *path, Bool is_private)
{
    struct vg_stat status;
    *file = (outfile_t){.path = path, .fd = -1};
    const Bool special = !sr_isError(VG_(stat)(path, &status)) && !VKI_S_ISREG(status.mode);
    if (special && !VKI_S_ISCHR(status.mode)) {
        outfile_abandon(file, "cannot write the profile: not a regular file",
                        "name a file with --fragprof-out-file");
        return False;
    }
    const SysRes opened = special ? VG_(open)(path, VKI_O_WRONLY, 0)
                                  : open_draft(file, is_private ? PRIVATE_MODE : PUBLIC_MODE);
    if (!check(file, opened))
        return False;
    file->fd = VG_(safe_fd)((Int)sr_Res(opened));
    return True;
}

Bool outfile_write(outfile_t *file, const UChar *data, SizeT size_bytes)
{
    for (SizeT done = 0; done < size_bytes && file->fd >= 0;) {
        const SysRes result = VG_(do_syscall)(__NR_write, (RegWord)file->fd, (RegWord)(data + done),
                                              size_bytes - done, 0, 0, 0, 0, 0);
        if (check(file, result))
            done += sr_Res(result);
    }
    return file->fd >= 0;
}

static Bool link_draft(outfile_t *file)
{
    HChar link[FD_PATH_BYTES];
    path_of_fd(file->fd, link);
    file->draft_is_linked =
        check(file, VG_(do_syscall)(__NR_linkat, (RegWord)VKI_AT_FDCWD, (RegWord)link,
                                    (RegWord)VKI_AT_FDCWD, (RegWord)file->draft_path, LINK_FOLLOW,
                                    0, 0, 0));
    return file->draft_is_linked;
}

Bool outfile_publish(outfile_t *file)
{
    if (file->fd < 0 || file->draft_path == NULL)
        return file->fd >= 0;
    return (file->draft_is_linked || link_draft(file)) &&
           check(file, rename_file(file->draft_path, file->path));
}

void outfile_withdraw(outfile_t *file, Int last_bytes)
{
    if (file->fd >= 0 && file->draft_path != NULL &&
        check(file, rename_file(file->path, file->draft_path)))
        VG_(lseek)(file->fd, -last_bytes, VKI_SEEK_CUR);
}

void outfile_abandon(outfile_t *file, const HChar *cause, const HChar *cure)
{
    core_report(file->path, cause, cure);
    if (file->draft_is_linked)
        VG_(unlink)(file->draft_path);
    outfile_disown(file);
}

void outfile_disown(outfile_t *file)
{
    if (file->fd >= 0)
        VG_(close)(file->fd);
    file->fd = -1;
}
