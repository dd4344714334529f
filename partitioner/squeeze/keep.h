/* The functions that must never miss, and the handlers that the runtime must see first. */
#ifndef PARTITIONER_SQUEEZE_KEEP_H
#define PARTITIONER_SQUEEZE_KEEP_H

#include "partitioner/squeeze/squeeze.h"

/* A chain with this reason follows only those calls through pointers that a handler was seen to
 * make. */
extern const char KEEP_FOR_HANDLER[], KEEP_FOR_START_UP[];

/* Each list is as `functions_matching` takes it, or NULL. */
void keep_choose(squeeze_t *squeeze, const char *resident, const char *paged);

/* Gives a routine and all that it may call a reason to stay, unless they have one. `parent` is
 * the routine that calls it, or NO_ROUTINE. Returns whether it followed any pointer to code. */
bool keep_closure(squeeze_t *squeeze, uint32_t routine, uint32_t parent, const char *reason);

/* The same for whatever a routine may call through pointers, but not for the routine itself. */
void keep_pointed_at(squeeze_t *squeeze, uint32_t routine, const char *reason);

/* Whether fragrt_read_blocking is the only driver. */
bool keep_only_blocks(const squeeze_t *squeeze);

/* Whether --resident names a function whose address is taken. That is the user's answer to a call
 * that cannot be followed. */
bool keep_names_pointed_at(const squeeze_t *squeeze);

#endif
