/* What the example firmware uses of a Cortex-M, and of the debugger or QEMU behind it. */
#ifndef EXAMPLES_DEVICE_BOARD_H
#define EXAMPLES_DEVICE_BOARD_H

#include <stddef.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REGISTER(0xe000e010)
#define SYSTICK_RELOAD REGISTER(0xe000e014)
#define SYSTICK_VALUE REGISTER(0xe000e018)
#define NVIC_ENABLE REGISTER(0xe000e100)
#define NVIC_PEND REGISTER(0xe000e200)
#define NVIC_PRIORITIES REGISTER(0xe000e400)
#define SCB_ICSR REGISTER(0xe000ed04)
#define SCB_VTOR REGISTER(0xe000ed08)
#define SCB_SHPR3 REGISTER(0xe000ed20)
#define SCB_CPACR REGISTER(0xe000ed88)

enum { ICSR_PEND_PENDSV = 1 << 28, ICSR_CLEAR_SYSTICK = 1 << 25 };
#ifdef BOARD_HAS_TIMER
enum { SYSTICK_RUN = 7, BOARD_VECTORS = 16 + 9 };
#else
enum { SYSTICK_RUN = 7, BOARD_VECTORS = 16 + 4 };
#endif

/* The exit status after an exception that has no handler. */
enum { BOARD_STATUS_FAULT = 70 };

typedef void handler_t(void);

/* Firmware defines those that it needs. */
handler_t Reset_Handler, NMI_Handler, HardFault_Handler, SVC_Handler, PendSV_Handler,
    SysTick_Handler, IRQ0_Handler, IRQ1_Handler, IRQ2_Handler, IRQ3_Handler, Timer_Handler;

enum {
    SEMIHOST_OPEN = 0x01,
    SEMIHOST_WRITE = 0x05,
    SEMIHOST_COMMAND_LINE = 0x15,
    SEMIHOST_EXIT = 0x20,
    SEMIHOST_MODE_WRITE = 5,
    SEMIHOST_APPLICATION_EXIT = 0x20026
};

#ifdef __arm__
__attribute__((always_inline)) static inline int semihost(int operation, const void *arguments)
{
    register int result __asm__("r0") = operation;
    register const void *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(block) : "memory");
    return result;
}
#elif defined(__riscv)
__attribute__((always_inline)) static inline int semihost(int operation, const void *arguments)
{
    register int result __asm__("a0") = operation;
    register const void *block __asm__("a1") = arguments;
    __asm__ volatile(".balign 16\n.option push\n.option norvc\n"
                     "slli x0, x0, 31\n ebreak\n srai x0, x0, 7\n.option pop"
                     : "+r"(result)
                     : "r"(block)
                     : "memory");
    return result;
}
#endif

/* Calls main with the semihosting arguments: NAME INPUT [COUNTS]. At exit, the runtime's counts go
 * to the file COUNTS as the words of fragrt_stats_t. */
_Noreturn void board_run_main(void);

/* All of a host file, followed by a zero byte. Exits with a message if there is no such file. */
char *board_read_file(const char *path, size_t *size_bytes);

#endif
