/* Start-up code for sdk.ld, and with no other file its application. */
#include <unistd.h>

#include "tests/programs/budget/projects/project.h"

extern const uint32_t copy_table[], zero_table[], checksum[];
extern char stack_top[] __asm__("__stack"), pool_start[], pool_end[], pool_size[];
extern const char radio_stack_image[], unused_flash_start[], flash_binary_end[];
extern const uint32_t commands_start[] __asm__("_scommands"), commands_end[] __asm__("_ecommands");

void start_library(void) __asm__("_start");
int main(void);

void HardFault_Handler(void)
{
    leave(BOARD_STATUS_FAULT);
}

IN_SECTION(".vectors")
static handler_t *const vectors[16] = {(handler_t *)(uintptr_t)stack_top, Reset_Handler,
                                       HardFault_Handler, HardFault_Handler};

void Reset_Handler(void)
{
    for (uint32_t i = 0; i < copy_table[2]; i++)
        ((volatile uint32_t *)copy_table[1])[i] = ((const uint32_t *)copy_table[0])[i];
    for (uint32_t i = 0; i < zero_table[1]; i++)
        ((volatile uint32_t *)zero_table[0])[i] = 0;
    start_library();
}

void _exit(int status)
{
    for (;;)
        leave(status);
}

IN_SECTION(".commands") static const uint32_t only_command = MAGIC;
IN_SECTION(".after_commands") static const uint32_t no_command = 1;
static uint32_t constructed;

__attribute__((constructor)) static void construct(void)
{
    constructed = cold(1);
}

__attribute__((section(".ramfunc"))) static NOINLINE uint32_t in_ram(uint32_t x)
{
    return command(x, x) + 1;
}

__attribute__((weak)) int main(void)
{
    const uintptr_t pool_bytes = opaque(pool_end) - opaque(pool_start);
    CHECK(constructed == cold(1) && in_ram(7) == command(7, 7) + 1);
    CHECK(4 * zero_table[1] == pool_bytes);
    CHECK(opaque(pool_size) == pool_bytes);
    CHECK(opaque(checksum) == copy_table[0] + 4 * copy_table[2] && checksum[0] == MAGIC);
    CHECK(commands_start[0] == MAGIC && opaque(commands_end) == opaque(commands_start) + 4);
    CHECK(opaque(radio_stack_image) == copy_table[0]);
    CHECK(opaque(unused_flash_start) == opaque(checksum) + 4);
    CHECK(opaque(flash_binary_end) == opaque(checksum) + 4);
    return PASSED;
}
