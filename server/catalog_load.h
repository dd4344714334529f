/* Reading one plan and its image for the catalog. */
#ifndef SERVER_CATALOG_LOAD_H
#define SERVER_CATALOG_LOAD_H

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

/* Fills in the entry from the plan at `path`, or logs why it cannot. */
void catalog_load(catalog_entry_t *entry, const char *path);
void catalog_unload(catalog_entry_t *entry);

#endif
