/* One loop copies a kernel's own section and .data. Later code has the label between the two, as
 * for an MPU's region. It is planned, and never run. */
#include <stdint.h>

extern uint32_t early_start[], early_end[], early_image[], data_end[], stack_top[];

__attribute__((section(".data.early"))) volatile uintptr_t kernel_word = 1;
volatile uintptr_t task_word = 2;

__attribute__((noipa)) static void protect(void)
{
    kernel_word = (uintptr_t)early_end;
}

__attribute__((noipa)) int main(void)
{
    protect();
    return (int)task_word;
}

void Reset_Handler(void)
{
    const uint32_t *from = early_image;
    for (volatile uint32_t *to = early_start; to < data_end; to++)
        *to = *from++;
    for (;;)
        main();
}

__attribute__((section(".vectors"), used)) static const uintptr_t vectors[16] = {
    (uintptr_t)stack_top, (uintptr_t)Reset_Handler};
