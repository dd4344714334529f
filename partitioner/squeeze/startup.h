/* Start-up code stays until it has set up RAM, which a store's driver and the runtime need. */
#ifndef PARTITIONER_SQUEEZE_STARTUP_H
#define PARTITIONER_SQUEEZE_STARTUP_H

#include "partitioner/squeeze/squeeze.h"

void startup_keep(squeeze_t *squeeze);

#endif
