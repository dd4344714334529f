#include "plancc/learn/field_files.h"

#include <dirent.h>
#include <elf.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/input.h"
#include "common/output.h"
#include "plancc/carry/carry_program.h"

static const size_t MAX_FILE_BYTES = (size_t)1 << 28;

typedef struct {
    const char *magic;
    const uint8_t *hash;
    size_t hash_bytes;
} wanted_t;

static bool is_wanted(const char *path, const wanted_t *wanted)
{
    char start[FORMAT_MAGIC_BYTES];
    const size_t magic_bytes = strlen(wanted->magic);
    return input_peek(path, start, magic_bytes) == magic_bytes &&
           memcmp(start, wanted->magic, magic_bytes) == 0 &&
           carry_file_hash_starts(path, wanted->hash, wanted->hash_bytes);
}

/* A place is a file, or a folder of them. */
static char *look_at(const char *place, const wanted_t *wanted)
{
    if (!place)
        return NULL;
    if (is_wanted(place, wanted))
        return memory_format("%s", place);
    DIR *folder = opendir(place);
    char *found = NULL;
    for (const struct dirent *item; folder && !found && (item = readdir(folder));) {
        char *path = memory_format("%s/%s", place, item->d_name);
        if (is_wanted(path, wanted))
            found = path;
        else
            free(path);
    }
    if (folder)
        closedir(folder);
    return found;
}

static char *look_beside(const char *path, const wanted_t *wanted)
{
    char *copy = memory_format("%s", path ? path : ".");
    char *found = look_at(dirname(copy), wanted);
    free(copy);
    return found;
}

static char *find(const request_t *request, const char *log_path, const wanted_t *wanted)
{
    char *found = look_at(request->binary_path, wanted);
    found = found ? found : look_at(request->profiled_path, wanted);
    found = found ? found : look_at(request->logged_path, wanted);
    found = found ? found : look_beside(log_path, wanted);
    found = found ? found : look_beside(request->plan_path, wanted);
    return found ? found : look_at(".", wanted);
}

static char *hash_text(const uint8_t *hash)
{
    char *text = NEW(char, 2 * TALLY_HASH_BYTES + 1);
    for (size_t i = 0; i < TALLY_HASH_BYTES; i++)
        snprintf(text + 2 * i, 3, "%02x", hash[i]);
    return text;
}

char *field_find_image(const request_t *request, const char *log_path, const tally_t *log)
{
    char *found = find(request, log_path,
                       &(wanted_t){FORMAT_IMAGE_MAGIC, log->header.image_hash, TALLY_HASH_BYTES});
    if (!found)
        fail(
            "%s: is the log of an image whose SHA-256 starts %s, and that is not beside the log or "
            "the plan; name the image or its folder with --logged",
            log_path, hash_text(log->header.image_hash));
    return found;
}

char *field_look_for(const request_t *request, const char *log_path, const char *magic,
                     const uint8_t *hash, size_t hash_bytes)
{
    return find(request, log_path, &(wanted_t){magic, hash, hash_bytes});
}

char *field_find_program(const request_t *request, const char *log_path, const uint8_t *hash)
{
    char *found = field_look_for(request, log_path, ELFMAG, hash, SHA256_BYTES);
    if (!found)
        fail("%s: is the log of a build whose SHA-256 starts %s, and that is not beside the log or "
             "the plan; name that build with --profiled, or its folder with --logged",
             log_path, hash_text(hash));
    return found;
}

void field_keep(const char *log_path, const char *path, const uint8_t *hash, const char *ending)
{
    char *copy = memory_format("%s", log_path);
    const char *folder = dirname(copy);
    char *name = hash_text(hash);
    char *kept = memory_format("%s/%s.%s", folder, name, ending);
    struct stat status;
    output_holds(path);
    if (lstat(kept, &status) != 0 && access(folder, W_OK) == 0) {
        const bytes_t file = input_read(path, MAX_FILE_BYTES);
        output_stage(kept, file.items, file.count, false);
        free(file.items);
    }
    free(copy);
    free(name);
    free(kept);
}
