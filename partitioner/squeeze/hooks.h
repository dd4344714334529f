/* Which handlers are entered through the runtime. */
#ifndef PARTITIONER_SQUEEZE_HOOKS_H
#define PARTITIONER_SQUEEZE_HOOKS_H

#include "partitioner/squeeze/squeeze.h"

/* It needs to know what is kept. */
void hooks_choose(squeeze_t *squeeze);

#endif
