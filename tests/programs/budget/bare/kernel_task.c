/* The names by which a kernel's own task is known, and with HAS_MPU the kernel's MPU port. */
#include "bare.h"

uint32_t prvTimerTask(uint32_t x);
void vPortStoreTaskMPUSettings(void);

#ifdef HAS_MPU
void vPortStoreTaskMPUSettings(void)
{
}
#endif

APART uint32_t prvTimerTask(uint32_t x)
{
    return command(0, x) * x + command(1, x);
}

bool passes(void)
{
    return prvTimerTask(1) != cold(2);
}
