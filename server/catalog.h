/* The programs that a folder holds, kept up to date. Clients name them by hash, never by path. */
#ifndef SERVER_CATALOG_H
#define SERVER_CATALOG_H

#include "formats/plan/plan.h"

/* One plan file and its image. */
typedef struct {
    char *name;
    uint64_t identity; /* of the file as it was read */
    int64_t written_ns;
    bool is_retired; /* its file is gone, but clients may still be running */
    uint64_t used_ms;
    plan_file_t file; /* without its texts; it has no plans if the file is unusable */
    image_t image;    /* only its header, units, pieces and payload */
    uint32_t *by_place;
    uint32_t stamps[PLAN_MAX_SIZES]; /* a checksum of each plan */
} catalog_entry_t;

typedef struct {
    const char *folder;
    uint64_t images_identity;
    VECTOR(catalog_entry_t) entries;
} catalog_t;

/* What a client has room for. */
typedef struct {
    const uint8_t *hash;
    size_t hash_bytes;
    uint32_t buffer_bytes, table_bytes;
    uint32_t policy; /* PLAN_POLICY_COUNT for any */
} catalog_query_t;

/* It is valid until the next scan. */
typedef struct {
    catalog_entry_t *entry; /* NULL if the image is unknown */
    const plan_t *plan;     /* NULL if none of its plans fits */
} catalog_match_t;

/* Reads what is new, and forgets what has been gone and unused for `keep_ms`. Returns false, with
 * errno set, if the folder cannot be read. */
bool catalog_scan(catalog_t *catalog, uint64_t now_ms, uint64_t keep_ms);

/* The largest plan that fits, and the newest of those. One that is retired comes last. */
catalog_match_t catalog_find(const catalog_t *catalog, const catalog_query_t *query);

/* The plan of an image that has this stamp, retired or not. */
catalog_match_t catalog_find_stamp(const catalog_t *catalog, const uint8_t *hash, size_t hash_bytes,
                                   uint32_t stamp);

/* In catalog_load.c. Fills in the entry from the plan at `path`, or logs why it cannot. */
void catalog_load(catalog_entry_t *entry, const char *path);
void catalog_unload(catalog_entry_t *entry);

#endif
