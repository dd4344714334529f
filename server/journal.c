/* The latest misses for each image, in the order in which they came, and sorted into runs as it is
 * written. A child writes, because a failed output stops its process. */
#include "server/journal.h"

#include <sodium.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/output.h"
#include "formats/profile/misses.h"
#include "formats/wire/message.h"
#include "server/log.h"

typedef struct {
    uint32_t client, unit;
} miss_t;

struct journal_history {
    journal_history_t *next;
    uint8_t image_hash[SHA256_BYTES];
    uint32_t unit_count;
    uint64_t count, written_count;
    miss_t misses[MISSES_MAX];
};

void journal_add(journal_t *journal, const image_t *image, uint32_t client, uint32_t unit)
{
    if (!journal->folder)
        return;
    journal_history_t **link = &journal->histories;
    while (*link && memcmp((*link)->image_hash, image->hash, SHA256_BYTES) != 0)
        link = &(*link)->next;
    if (!*link) {
        *link = NEW(journal_history_t, 1);
        memcpy((*link)->image_hash, image->hash, SHA256_BYTES);
        (*link)->unit_count = image->shape.unit_count;
    }
    (*link)->misses[(*link)->count++ % MISSES_MAX] = (miss_t){client, unit};
}

static int rising(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static misses_t sort_into_runs(const journal_history_t *history)
{
    const uint32_t count = (uint32_t)MIN(history->count, MISSES_MAX);
    const uint64_t oldest = history->count - count;
    uint64_t *order = NEW(uint64_t, count);
    for (uint32_t age = 0; age < count; age++)
        order[age] = (uint64_t)history->misses[(oldest + age) % MISSES_MAX].client << 32 | age;
    memory_sort(order, count, sizeof *order, rising);
    misses_t log = {.unit_count = history->unit_count};
    memcpy(log.image_hash, history->image_hash, SHA256_BYTES);
    for (uint32_t i = 0; i < count; i++) {
        PUSH(log.units, history->misses[(oldest + (uint32_t)order[i]) % MISSES_MAX].unit);
        if (i + 1 == count || order[i + 1] >> 32 != order[i] >> 32)
            PUSH(log.run_ends, i + 1);
    }
    free(order);
    return log;
}

static bool write_history(const journal_t *journal, journal_history_t *history)
{
    char hash[2 * MESSAGE_IMAGE_BYTES + 1];
    sodium_bin2hex(hash, sizeof hash, history->image_hash, MESSAGE_IMAGE_BYTES);
    char *path = memory_format("%s/%s.misses", journal->folder, hash);
    const pid_t child = fork();
    if (child == 0) {
        const misses_t log = sort_into_runs(history);
        const bytes_t file = misses_encode(&log);
        output_stage(path, file.items, file.count, false);
        output_commit();
        _exit(0);
    }
    int status = 1;
    const bool is_written = child > 0 && waitpid(child, &status, 0) == child && status == 0;
    if (is_written)
        history->written_count = history->count;
    log_event("%s: %s %u misses", path, is_written ? "wrote" : "could not write",
              (unsigned)MIN(history->count, MISSES_MAX));
    free(path);
    return is_written;
}

bool journal_write(journal_t *journal)
{
    bool all_written = true;
    for (journal_history_t *history = journal->histories; history; history = history->next)
        if (history->count != history->written_count && !write_history(journal, history))
            all_written = false;
    return all_written;
}
