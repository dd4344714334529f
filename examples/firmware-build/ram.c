/* The runtime's RAM, for a buffer of 4K, so that the link script needs no change. */
#include <fragrt.h>

FRAGRT_RAM(4096);
