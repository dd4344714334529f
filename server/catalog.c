/* The folder is polled. A file is known by its inode, size and times, and is read again when they
 * change. A plan that could not be used is also tried again when any image changes. */
#include "server/catalog.h"

#include <dirent.h>
#include <string.h>
#include <sys/stat.h>

#include "server/log.h"

static bool ends_in(const char *name, const char *ending)
{
    const char *dot = strrchr(name, '.');
    return dot && dot != name && strcasecmp(dot, ending) == 0;
}

static int64_t nanoseconds(struct timespec time)
{
    return (int64_t)((uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec);
}

static uint64_t identity_of(const struct stat *status)
{
    const uint64_t fields[] = {status->st_ino, (uint64_t)status->st_size,
                               (uint64_t)nanoseconds(status->st_mtim),
                               (uint64_t)nanoseconds(status->st_ctim)};
    uint64_t identity = 0;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        identity = (identity ^ identity >> 32 ^ fields[i]) * 0x9e3779b97f4a7c15U;
    return identity;
}

static bool is_usable(const catalog_entry_t *entry)
{
    return entry->file.plans.count > 0;
}

typedef VECTOR(catalog_entry_t) listing_t;

/* Returns the identity of all the images. */
static uint64_t list_plans(DIR *folder, listing_t *plans)
{
    uint64_t images = 0;
    for (const struct dirent *item; (item = readdir(folder));) {
        const bool is_plan = ends_in(item->d_name, ".plan");
        struct stat status;
        if ((!is_plan && !ends_in(item->d_name, ".img")) ||
            fstatat(dirfd(folder), item->d_name, &status, 0) != 0 || !S_ISREG(status.st_mode))
            continue;
        if (is_plan)
            PUSH(*plans, (catalog_entry_t){.name = memory_format("%s", item->d_name),
                                           .identity = identity_of(&status),
                                           .written_ns = nanoseconds(status.st_mtim)});
        else
            images += identity_of(&status);
    }
    return images;
}

/* Takes the entry's file off the listing. */
static bool is_listed(listing_t *plans, const catalog_entry_t *entry)
{
    for (size_t i = 0; i < plans->count; i++) {
        catalog_entry_t *plan = &plans->items[i];
        if (plan->identity == entry->identity && strcmp(plan->name, entry->name) == 0) {
            free(plan->name);
            *plan = plans->items[--plans->count];
            return true;
        }
    }
    return false;
}

static void retire(catalog_t *catalog, listing_t *plans, bool images_changed)
{
    for (size_t i = 0; i < catalog->entries.count; i++) {
        catalog_entry_t *entry = &catalog->entries.items[i];
        if (entry->is_retired || ((is_usable(entry) || !images_changed) && is_listed(plans, entry)))
            continue;
        entry->is_retired = true;
        if (is_usable(entry))
            log_event("%s: has changed or gone; it is kept while clients use it", entry->name);
    }
}

static void forget_unused(catalog_t *catalog, uint64_t now_ms, uint64_t keep_ms)
{
    size_t kept = 0;
    for (size_t i = 0; i < catalog->entries.count; i++) {
        catalog_entry_t *entry = &catalog->entries.items[i];
        if (entry->is_retired && (!entry->used_ms || now_ms - entry->used_ms > keep_ms))
            catalog_unload(entry);
        else
            catalog->entries.items[kept++] = *entry;
    }
    catalog->entries.count = kept;
}

bool catalog_scan(catalog_t *catalog, uint64_t now_ms, uint64_t keep_ms)
{
    DIR *folder = opendir(catalog->folder);
    if (!folder)
        return false;
    listing_t plans = {0};
    const uint64_t images = list_plans(folder, &plans);
    closedir(folder);
    retire(catalog, &plans, images != catalog->images_identity);
    catalog->images_identity = images;
    forget_unused(catalog, now_ms, keep_ms);
    for (size_t i = 0; i < plans.count; i++) {
        char *path = memory_format("%s/%s", catalog->folder, plans.items[i].name);
        catalog_load(&plans.items[i], path);
        PUSH(catalog->entries, plans.items[i]);
        free(path);
    }
    free(plans.items);
    return true;
}

static const plan_t *largest_fit(const catalog_entry_t *entry, const catalog_query_t *query)
{
    for (size_t i = entry->file.plans.count; i-- > 0;) {
        const plan_layout_t *layout = &entry->file.plans.items[i].layout;
        if (layout->buffer_bytes <= query->buffer_bytes &&
            layout->table_bytes <= query->table_bytes &&
            (query->policy == PLAN_POLICY_COUNT || query->policy == layout->policy))
            return &entry->file.plans.items[i];
    }
    return NULL;
}

/* The name settles a tie, so that all servers of a folder agree. */
static bool is_better(catalog_match_t match, catalog_match_t best)
{
    if (!best.plan || !match.plan)
        return !best.plan;
    if (match.entry->is_retired != best.entry->is_retired)
        return best.entry->is_retired;
    if (match.plan->layout.buffer_bytes != best.plan->layout.buffer_bytes)
        return match.plan->layout.buffer_bytes > best.plan->layout.buffer_bytes;
    if (match.entry->written_ns != best.entry->written_ns)
        return match.entry->written_ns > best.entry->written_ns;
    return strcmp(match.entry->name, best.entry->name) > 0;
}

catalog_match_t catalog_find(const catalog_t *catalog, const catalog_query_t *query)
{
    catalog_match_t best = {0};
    for (size_t i = 0; i < catalog->entries.count; i++) {
        catalog_entry_t *entry = &catalog->entries.items[i];
        if (!is_usable(entry) || memcmp(entry->image.hash, query->hash, query->hash_bytes) != 0)
            continue;
        const catalog_match_t match = {entry, largest_fit(entry, query)};
        if (is_better(match, best))
            best = match;
    }
    return best;
}

catalog_match_t catalog_find_stamp(const catalog_t *catalog, const uint8_t *hash, size_t hash_bytes,
                                   uint32_t stamp)
{
    for (size_t i = catalog->entries.count; i-- > 0;) {
        catalog_entry_t *entry = &catalog->entries.items[i];
        for (size_t size = 0; size < entry->file.plans.count; size++)
            if (entry->stamps[size] == stamp && memcmp(entry->image.hash, hash, hash_bytes) == 0)
                return (catalog_match_t){entry, &entry->file.plans.items[size]};
    }
    return (catalog_match_t){0};
}
