/* What a firmware's runtime and rewritten code add to a run, in instructions. A toll is paid each
 * time that something of its kind happens. scripts/measure-tolls fits them by least squares.
 *
 * The search minimises the same sum, except for ARMv6-M's far exits. The runtime's start, a few
 * thousand instructions, is not charged, and an image of version 1 or 2 has no tolls. */
#ifndef PLANCC_SIM_TOLLS_H
#define PLANCC_SIM_TOLLS_H

#include <stdbool.h>
#include <stdint.h>

#include "formats/base/container.h"

typedef enum {
    /* Crossings, which are paid whatever is in the buffer. */
    TOLL_DETOUR,         /* a branch that the order of a unit's blocks adds, */
    TOLL_SHORTCUT,       /* and one that it saves */
    TOLL_EXIT,           /* a direct branch or call to another unit */
    TOLL_RETURN,         /* from paged code to paged code, with what its call took */
    TOLL_POINTER,        /* from paged code to paged code by a pointer or a switch table */
    TOLL_LEAVE,          /* to kept code by a direct branch or call, and back; */
    TOLL_ESCAPE,         /* or by a return or a pointer, and back */
    TOLL_KEPT_RETURN,    /* from kept code to kept code, by a return or a pointer */
    TOLL_INTERRUPT,      /* of paged code, */
    TOLL_KEPT_INTERRUPT, /* and of kept code */
    TOLL_CROSSINGS,
    TOLL_MISS = TOLL_CROSSINGS,
    TOLL_BYTE, /* that is loaded */
    TOLL_EVICTION,
    TOLL_READ,      /* a call of a driver that only copies words, */
    TOLL_READ_BYTE, /* and each byte of it */
    TOLL_FAR_EXIT,  /* beside its toll, if a link cannot reach that far */
    TOLL_DECODE,    /* each byte that the decoder reads, under a flash budget, */
    TOLL_EXPAND,    /* and that it writes */
    TOLL_KINDS
} toll_t;

extern const char *const toll_names[TOLL_KINDS];

/* What a driver is asked for beside the unit. */
typedef struct {
    double reads, bytes;
} side_reads_t;

typedef struct {
    const char *name;
    format_isa_t isa;
    bool is_squeezed;
    uint32_t features;    /* that the processor must have */
    uint32_t reach_bytes; /* of a link between two units; 0 if there is no limit */
    double instructions[TOLL_KINDS];
    side_reads_t each_miss, by_address; /* the second also, if a return or a pointer missed */
} tolls_t;

/* NULL if the target has none, as Linux has not. */
const tolls_t *tolls_find(format_isa_t isa, bool is_squeezed, uint32_t features);

#endif
