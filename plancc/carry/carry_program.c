/* A profile records an absolute path. When a folder is moved or copied, some tail of that path
 * still leads to the program, from the profile's folder, the one above it or the current one. */
#include "plancc/carry/carry_program.h"

#include <elf.h>
#include <errno.h>
#include <libgen.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/output.h"
#include "common/warn.h"

static const size_t MAX_PROGRAM_BYTES = (size_t)1 << 31;

bool carry_file_hash_starts(const char *path, const uint8_t *hash, size_t hash_bytes)
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || access(path, R_OK) != 0 ||
        (size_t)status.st_size > MAX_PROGRAM_BYTES)
        return false;
    uint8_t found[SHA256_BYTES];
    const bytes_t file = input_read(path, MAX_PROGRAM_BYTES);
    sha256_of(file.items, file.count, found);
    free(file.items);
    return memcmp(found, hash, hash_bytes) == 0;
}

bool carry_file_has_hash(const char *path, const uint8_t *hash)
{
    return carry_file_hash_starts(path, hash, SHA256_BYTES);
}

static char *kept_path(const profile_t *profile)
{
    return memory_format("%s.program", profile->path);
}

/* Takes `path` over. */
static bool try_path(profile_t *profile, char *path)
{
    const bool is_it = carry_file_has_hash(path, profile->program_hash);
    free(is_it ? profile->program_path : path);
    if (is_it)
        profile->program_path = path;
    return is_it;
}

static bool try_tails(profile_t *profile, int folder_bytes, const char *step)
{
    for (const char *slash = strchr(profile->program_path, '/'); slash;
         slash = strchr(slash + 1, '/'))
        if (try_path(profile,
                     memory_format("%.*s%s%s", folder_bytes, profile->path, step, slash + 1)))
            return true;
    return false;
}

/* The copy must not hide that the program has been built again, so it serves only if that is gone.
 */
bool carry_locate_program(profile_t *profile)
{
    const char *slash = strrchr(profile->path, '/');
    const int folder_bytes = slash ? (int)(slash + 1 - profile->path) : 0;
    return carry_file_has_hash(profile->program_path, profile->program_hash) ||
           try_tails(profile, folder_bytes, "") || try_tails(profile, folder_bytes, "../") ||
           try_tails(profile, 0, "") ||
           (access(profile->program_path, F_OK) != 0 && try_path(profile, kept_path(profile)));
}

char *carry_find_profiled(const profile_t *profile, const char *given)
{
    char *kept = kept_path(profile);
    const char *paths[] = {given, profile->program_path, kept};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        if (paths[i] && carry_file_has_hash(paths[i], profile->program_hash)) {
            char *found = memory_format("%s", paths[i]);
            free(kept);
            return found;
        }
    }
    fail("%s: carrying it over needs the build that it recorded, which is not at %s or %s; name "
         "that build with --profiled, or profile again",
         profile->path, given ? given : profile->program_path, kept);
}

/* A copy is an ELF file that may not be run, which no linker writes. */
static bool is_a_copy(const char *path, const struct stat *status)
{
    Elf32_Ehdr header;
    return S_ISREG(status->st_mode) && !(status->st_mode & S_IXUSR) &&
           input_peek(path, &header, sizeof header) == sizeof header &&
           memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
           (header.e_type == ET_EXEC || header.e_type == ET_DYN);
}

static bool has_room_beside(const profile_t *profile, const char *path)
{
    char *temporary = memory_format("%s.XXXXXX", path);
    struct stat status;
    const bool has_room = (lstat(temporary, &status) == 0 || errno != ENAMETOOLONG) &&
                          lstat(profile->path, &status) == 0 && !S_ISLNK(status.st_mode) &&
                          access(dirname(temporary), W_OK) == 0;
    free(temporary);
    return has_room;
}

void carry_keep_program(const profile_t *profile, const char *program_path)
{
    char *path = kept_path(profile);
    struct stat status;
    const bool is_taken = lstat(path, &status) == 0 && !is_a_copy(path, &status);
    const bool is_there = carry_file_has_hash(path, profile->program_hash);
    if (is_taken && !is_there) {
        warn_that(
            "%s: is some other file, so no copy of the program is kept there to carry %s over "
            "after a rebuild; move it",
            path, profile->path);
    } else if (!is_taken && (!is_there || output_is_too_open(path)) &&
               has_room_beside(profile, path)) {
        const bytes_t file = input_read(program_path, MAX_PROGRAM_BYTES);
        output_stage(path, file.items, file.count, false);
        free(file.items);
    }
    free(path);
}
