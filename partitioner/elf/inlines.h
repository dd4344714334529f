/* Which source function each stretch of code is from, and through which calls it was inlined. As
 * with line tables, debug info that is missing or bad is no error. */
#ifndef PARTITIONER_ELF_INLINES_H
#define PARTITIONER_ELF_INLINES_H

#include "common/memory.h"

#define NO_FRAME UINT32_MAX

/* A function's own code, or one inlined copy of it. */
typedef struct {
    uint64_t name;   /* as inlines_name gives it */
    uint32_t caller; /* the frame that it is inlined into, or NO_FRAME */
    uint32_t call_line, call_column;
} inline_frame_t;

/* Code that belongs to `frame`, unless it also belongs to a frame with a higher number. */
typedef struct {
    uint64_t start, end;
    uint32_t frame;
} inline_range_t;

typedef struct {
    VECTOR(inline_frame_t) frames; /* callers first */
    VECTOR(inline_range_t) ranges; /* by frame */
    /* Code that an assembler made, or a compiler whose recorded flags lack -ffunction-sections.
     * These ranges have no frame. */
    VECTOR(inline_range_t) unsectioned;
} inlines_t;

inlines_t inlines_read(const char *elf_path);
void inlines_free(inlines_t *inlines);

/* A hash of a function's name, less the suffix of a clone, such as .cold or .isra.0. */
uint64_t inlines_name(const char *name);

/* Adds a number to a hash. */
static inline uint64_t inlines_mix(uint64_t hash, uint64_t value)
{
    hash = (hash + value + 1) * 0x9e3779b97f4a7c15U;
    return (hash ^ hash >> 29) * 0xbf58476d1ce4e5b9U;
}

#endif
