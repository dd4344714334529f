/* Puts samples on the blocks of a build, and judges whether they can be of that build. */
#ifndef PLANCC_SAMPLES_PLACE_H
#define PLANCC_SAMPLES_PLACE_H

#include "formats/profile/samples.h"
#include "partitioner/program.h"
#include "plancc/samples/packed.h"

typedef struct {
    uint32_t block, instructions;
} share_t;

/* Samples that fell somewhere on these shares: those from the end of the cell before, to `end`. */
typedef struct {
    uint32_t end;
    double count;
} cell_t;

typedef struct {
    VECTOR(cell_t) cells;
    VECTOR(share_t) shares;
    uint32_t *instructions; /* of each block */
    bool *was_paged;        /* of each block; NULL unless the firmware was packed */
    /* Buckets: those with an instruction of the build, those in its text with none, and the rest.
     */
    size_t hits, misfits, strays;
    /* Samples: in the buffer, the runtime, the stubs or the driver; and in buckets that are too
     * wide. */
    uint64_t paging, blurred;
} placing_t;

/* `packed` is NULL if the program ran as it was linked. If not, that is loaded for a budget. */
placing_t placing_new(const samples_t *samples, const program_t *program, const packed_t *packed);
void placing_free(placing_t *placing);

bool placing_fits(const placing_t *placing);

#endif
