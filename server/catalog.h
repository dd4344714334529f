/* The programs that a folder holds, kept up to date. Clients name them by hash, never by path. */
#ifndef SERVER_CATALOG_H
#define SERVER_CATALOG_H

#include "server/catalog_load.h"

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

#endif
