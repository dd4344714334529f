/* The blocks that are worth paging, when a byte of flash is worth so many instructions. */
#ifndef PARTITIONER_SQUEEZE_TRADE_H
#define PARTITIONER_SQUEEZE_TRADE_H

#include "partitioner/squeeze/cut.h"
#include "partitioner/squeeze/heat.h"

typedef enum {
    FATE_OPEN,
    FATE_KEPT,
    FATE_PAGED,
    FATE_SMALLEST /* whatever takes least flash */
} fate_t;

typedef struct {
    const squeeze_t *squeeze;
    const graph_t *graph;
    const heat_t *heat;
    double miss_instructions, byte_instructions; /* the time of a request, and of a byte of it */
    uint8_t *fates;                              /* of each block */
    u32s_t *callers;                             /* of each block: those of other functions */
    bool *is_entry;                              /* it needs a stub whoever calls it */
    cut_t cut;
} trade_t;

void trade_open(trade_t *trade);
void trade_close(trade_t *trade);

/* Fills in `is_paged`. Only the functions that differ between `least` and `most`, which are the
 * answers at a lower and a higher price or NULL, are looked at again. */
void trade_at(trade_t *trade, double byte_price, const bool *least, const bool *most,
              bool *is_paged);

#endif
