/* What a plan for a flash budget pages and what it keeps, by function and by source file. */
#ifndef PLANCC_REPORT_LEDGER_H
#define PLANCC_REPORT_LEDGER_H

#include "partitioner/elf/source.h"
#include "partitioner/program.h"

typedef struct {
    char *name;       /* NULL in a file's row */
    const char *file; /* "" if unknown */
    uint32_t paged_bytes, kept_bytes;
    uint32_t forced_bytes; /* those of the kept that could not have been paged */
    const char *reason;    /* for keeping any; "" if all is paged */
} ledger_row_t;

typedef VECTOR(ledger_row_t) ledger_rows_t;

typedef struct {
    ledger_rows_t functions, files; /* by falling size */
    source_lines_t *source;
} ledger_t;

/* The image must have its names, and outlive the ledger. If `program` is NULL, all of a unit goes
 * by its first function, and kept code has no file. */
ledger_t ledger_new(const image_t *image, const program_t *program);
void ledger_free(ledger_t *ledger);

#endif
