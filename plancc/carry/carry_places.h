/* Where in the source each block of a program comes from, in terms that outlast a build. */
#ifndef PLANCC_CARRY_CARRY_PLACES_H
#define PLANCC_CARRY_CARRY_PLACES_H

#include "partitioner/elf/inlines.h"
#include "partitioner/program.h"

/* A position in a source function, at which a block has code or an inlined call. */
typedef struct {
    uint64_t function; /* its name's hash */
    uint32_t line, column;
    uint32_t block; /* NO_BLOCK for an inlined call */
    uint32_t frame; /* the innermost of the code, or the one that the call makes */
} place_t;

typedef struct {
    const program_t *program;
    inlines_t inlines;      /* with a frame added for each function that has none */
    VECTOR(place_t) places; /* by function, line and column */
    place_t *last;          /* of each block; its line is 0 if the block has none */
} places_t;

places_t places_find(const program_t *program);
void places_free(places_t *places);

/* Renumbers the lines of `places`, function by function, to those that they had in `old`. */
void places_align(places_t *places, const places_t *old);

/* The index of the first place that is not before this position. */
size_t places_seek(const places_t *places, uint64_t function, uint32_t line, uint32_t column);

#endif
