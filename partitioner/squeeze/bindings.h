/* The functions that a program may bind to the store's driver at run time. */
#ifndef PARTITIONER_SQUEEZE_BINDINGS_H
#define PARTITIONER_SQUEEZE_BINDINGS_H

#include "partitioner/squeeze/squeeze.h"

/* What the analysis has found of the driver. Each address is one inside an object. */
typedef struct {
    u32s_t variables; /* that it may take its pointers from */
    u32s_t objects;   /* all that it reaches */
    bool has_target;  /* any, for its calls through pointers */
} bindings_t;

/* Returns routines, and the caller frees the list. */
u32s_t bindings_guess(const squeeze_t *squeeze, const bindings_t *known);

#endif
