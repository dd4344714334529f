/* Which source file each byte came from, as the order of the symbol table says. */
#ifndef PARTITIONER_SQUEEZE_OWNERS_H
#define PARTITIONER_SQUEEZE_OWNERS_H

#include "partitioner/squeeze/squeeze.h"

typedef struct {
    uint32_t address, file;
} owned_t;

typedef struct {
    VECTOR(owned_t) starts;    /* of code and of data, rising */
    VECTOR(range_t) constants; /* for each file: what its local objects in the text span */
} owners_t;

owners_t owners_find(const squeeze_t *squeeze);
void owners_free(owners_t *owners);

/* A pointer with only a section for its symbol is meant for a local object of the file that holds
 * it, however far off it lands. This has it follow those, and holds any code among them. It
 * returns false if that file has none in the text, or the pointer may well mean something else. */
bool owners_aim(squeeze_t *squeeze, const owners_t *owners, reference_t *reference);

#endif
