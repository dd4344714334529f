/* The functions and source lines that a run touches, and what is charged to each. */
#ifndef PLANCC_REPORT_SITES_H
#define PLANCC_REPORT_SITES_H

#include "formats/plan/plan_layout.h"
#include "partitioner/elf/source.h"
#include "partitioner/program.h"

typedef struct {
    uint32_t function;
    uint64_t count;
} tally_t;

typedef VECTOR(tally_t) tallies_t;

typedef struct {
    uint64_t misses, reloads, bytes_loaded;
    double load_seconds;
    tallies_t evicted_by; /* for each reload, the function whose load had pushed the unit out */
} charge_t;

typedef struct {
    const char *file; /* "" if unknown */
    uint32_t line;
} position_t;

typedef struct {
    char *name;
    position_t position;
    charge_t charge;
    tallies_t evicts; /* the reloads that it caused */
    uint64_t instructions;
    uint32_t run_bytes[PLAN_REGIONS]; /* of its code that ran, by the region that the plan gives */
} site_function_t;

typedef struct {
    uint32_t function;
    position_t position;
    charge_t charge;
} site_t;

typedef struct {
    VECTOR(site_function_t) functions;
    VECTOR(site_t) lines;

    const image_t *image;
    const program_t *program;
    source_lines_t *source;
    void *function_tree, *line_tree;
} sites_t;

/* If `program` is NULL, all of a unit goes by the names that the image has for it. */
sites_t *sites_open(const image_t *image, const program_t *program);
void sites_close(sites_t *sites);

/* The index in `lines` for an address within a piece. It may move both arrays. */
uint32_t sites_line_at(sites_t *sites, const image_piece_t *piece, uint32_t address);

void tally_add(tallies_t *tallies, uint32_t function, uint64_t count);

#endif
