/* The readers of plans and images stop the process at a bad file, so a child reads them, and passes
 * what the server needs through a pipe. The same list of fields is walked at both ends. */
#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "formats/base/crc32.h"
#include "formats/image/image_directory.h"
#include "formats/wire/message.h"
#include "server/catalog_load.h"
#include "server/log.h"

enum { MOST_READING_SECONDS = 20 };

typedef struct {
    FILE *stream;
    bool is_reading, is_whole;
} channel_t;

static void pass(channel_t *channel, void *data, size_t size_bytes)
{
    if (channel->is_whole && size_bytes > 0)
        channel->is_whole = (channel->is_reading ? fread(data, size_bytes, 1, channel->stream)
                                                 : fwrite(data, size_bytes, 1, channel->stream));
}

static void *pass_array(channel_t *channel, void *items, size_t count, size_t item_bytes)
{
    if (channel->is_reading)
        items = memory_zeroed(count, item_bytes);
    pass(channel, items, count * item_bytes);
    return items;
}

#define PASS(field) pass(channel, &(field), sizeof(field))
#define PASS_VECTOR(v)                                                                             \
    (PASS((v).count), (v).items = pass_array(channel, (v).items, (v).count, sizeof *(v).items))

static void pass_entry(channel_t *channel, plan_file_t *file, image_t *image)
{
    PASS(image->hash);
    PASS(image->program_hash);
    PASS(image->isa);
    PASS(image->shape);
    PASS_VECTOR(image->units);
    PASS_VECTOR(image->pieces);
    PASS_VECTOR(image->payload);
    PASS(file->adaptive);
    PASS_VECTOR(file->plans);
    for (size_t i = 0; i < file->plans.count; i++) {
        plan_t *plan = &file->plans.items[i];
        plan->blueprints = pass_array(channel, plan->blueprints, image->units.count, 1);
    }
}

static _Noreturn void read_in_child(const char *path, int pipe_end, int errors)
{
    alarm(MOST_READING_SECONDS);
    dup2(errors, STDERR_FILENO);
    plan_file_t *file = plan_read(path);
    channel_t channel = {fdopen(pipe_end, "w"), false, true};
    pass_entry(&channel, file, plan_read_image(file, path, NULL, NULL));
    _exit(fflush(channel.stream) != 0);
}

static bool read_through_child(catalog_entry_t *entry, const char *path, int errors)
{
    int ends[2];
    if (pipe(ends) != 0)
        return false;
    const pid_t child = fork();
    if (child == 0) {
        close(ends[0]);
        read_in_child(path, ends[1], errors);
    }
    close(ends[1]);
    channel_t channel = {fdopen(ends[0], "r"), true, child > 0};
    pass_entry(&channel, &entry->file, &entry->image);
    fclose(channel.stream);
    if (child > 0)
        waitpid(child, NULL, 0);
    return channel.is_whole;
}

static void free_contents(catalog_entry_t *entry)
{
    for (size_t i = 0; i < entry->file.plans.count; i++)
        free(entry->file.plans.items[i].blueprints);
    free(entry->file.plans.items);
    free(entry->image.units.items);
    free(entry->image.pieces.items);
    free(entry->image.payload.items);
    entry->file = (plan_file_t){0};
    entry->image = (image_t){0};
}

static void finish(catalog_entry_t *entry)
{
    entry->by_place = image_pieces_by_place(&entry->image);
    char hash[2 * MESSAGE_IMAGE_BYTES + 1];
    sodium_bin2hex(hash, sizeof hash, entry->image.hash, MESSAGE_IMAGE_BYTES);
    char sizes[PLAN_MAX_SIZES * sizeof " 4294967295"] = "";
    for (size_t i = 0; i < entry->file.plans.count; i++) {
        const plan_t *plan = &entry->file.plans.items[i];
        uint8_t layout[MESSAGE_LAYOUT_BYTES];
        message_encode_layout(&plan->layout, layout);
        entry->stamps[i] = crc32_update(crc32_update(0, layout, sizeof layout), plan->blueprints,
                                        entry->image.units.count);
        const size_t used = strlen(sizes);
        snprintf(sizes + used, sizeof sizes - used, " %u", plan->layout.buffer_bytes);
    }
    log_event("%s: serving image %s, %zu units, for buffers of%s bytes", entry->name, hash,
              entry->image.units.count, sizes);
}

void catalog_load(catalog_entry_t *entry, const char *path)
{
    const int errors = memfd_create("errors", 0);
    if (errors >= 0 && read_through_child(entry, path, errors)) {
        finish(entry);
    } else {
        char line[1024] = "";
        const size_t tool_bytes = strlen(program_invocation_short_name) + strlen(": ");
        const bool says_why = pread(errors, line, sizeof line - 1, (off_t)tool_bytes) > 0;
        log_event("%s: skipped: %s", entry->name,
                  says_why ? line : "reading it was cut short; touch it to try again");
        free_contents(entry);
    }
    if (errors >= 0)
        close(errors);
}

void catalog_unload(catalog_entry_t *entry)
{
    free_contents(entry);
    free(entry->by_place);
    free(entry->name);
}
