/* Choosing what to page so that a firmware fits a flash budget. The program must have been loaded
 * by `program_load_squeezed`. */
#ifndef PARTITIONER_SQUEEZE_BUDGET_H
#define PARTITIONER_SQUEEZE_BUDGET_H

#include "partitioner/group/hot.h"
#include "partitioner/squeeze/logged.h"

typedef struct budget budget_t;

typedef struct {
    uint32_t buffer_bytes;
    double miss_instructions, byte_instructions; /* the time of a request, and of a byte of it */
} budget_terms_t;

/* The runtime's code and tables, before the units are known. */
typedef struct {
    uint32_t fixed_bytes;
    double share; /* of the paged code */
} budget_runtime_t;

/* Settles what must be kept. Each list is as `functions_matching` takes it, or NULL. */
void budget_keep(program_t *program, const char *resident, const char *paged);

/* After that and any other keeping: warns of what may still miss where it must not. */
void budget_warn(program_t *program);

/* `hot` must be of all the program's blocks, and is not needed afterwards. */
budget_t *budget_new(program_t *program, const hot_t *hot, const budget_terms_t *terms);
void budget_free(budget_t *budget);

/* Corrects the estimate by what devices' logs say of each block, before anything is chosen. */
void budget_learn(budget_t *budget, logged_t *blocks);

/* Leaves the blocks that an earlier image paged only a share of their estimate. */
void budget_discount(budget_t *budget, const image_t *earlier, double share);

/* Lists the kept blocks that are known to run, for whoever plans from this image's logs. */
void budget_remember(const budget_t *budget, image_squeeze_t *part);

/* Leaves the program with only the blocks to page, and returns about how much flash it then needs.
 * If `flash_bytes` is too few, as 0 is, it pages what makes the firmware smallest. */
uint32_t budget_choose(budget_t *budget, uint32_t flash_bytes, const budget_runtime_t *runtime);

/* Of the firmware as it was linked. */
uint32_t budget_original_bytes(const program_t *program);

#endif
