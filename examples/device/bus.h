/* A serial bus that the store shares with a display. Only its holder may use it. */
#ifndef EXAMPLES_DEVICE_BUS_H
#define EXAMPLES_DEVICE_BUS_H

#include <stdint.h>

void bus_lock(void);
void bus_unlock(void);

/* The task sleeps until the bytes have moved. */
void bus_transfer(void *to, const void *from, uint32_t size_bytes);

#endif
