/* The latest misses on each image, which become its miss log. */
#ifndef SERVER_JOURNAL_H
#define SERVER_JOURNAL_H

#include "formats/image/image.h"

typedef struct journal_history journal_history_t;

typedef struct {
    const char *folder; /* NULL to keep nothing */
    journal_history_t *histories;
} journal_t;

void journal_add(journal_t *journal, const image_t *image, uint32_t client, uint32_t unit);

/* Writes FOLDER/HASH.misses for each image with new misses. A failure is logged, and returned. */
bool journal_write(journal_t *journal);

#endif
