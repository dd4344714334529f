/* The runtime's RAM as an array, for a buffer of FORM bytes. */
#include <fragrt.h>

FRAGRT_RAM_BLOCKING(FORM);
