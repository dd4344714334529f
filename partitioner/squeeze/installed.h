/* Functions that the firmware hands, while it runs, to an interrupt, to another core, or to a
 * task that cannot run the buffer. */
#ifndef PARTITIONER_SQUEEZE_INSTALLED_H
#define PARTITIONER_SQUEEZE_INSTALLED_H

#include "partitioner/squeeze/squeeze.h"

/* Keeps them with what they call, and warns if another core may come to paged code even so. */
void installed_keep(squeeze_t *squeeze);

#endif
