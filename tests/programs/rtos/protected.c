/* Tasks without privilege, under an MPU that lets nobody run code from RAM but in the runtime's
 * region. The number is the RASR or the RLAR that fragpack printed. Any HardFault ends the run. */
#include <unistd.h>

#include "tests/programs/rtos/rtos.h"

#define MPU_CONTROL REGISTER(0xe000ed94)
#define MPU_NUMBER REGISTER(0xe000ed98)
#define MPU_BASE REGISTER(0xe000ed9c)
#define MPU_ATTRIBUTES REGISTER(0xe000eda0)
#define MPU_MEMORY_KINDS REGISTER(0xe000edc0)
#define SCB_FAULTS REGISTER(0xe000ed28)

enum { WORKERS = 3, ROUNDS = 4, MPU_ON_WITH_DEFAULTS = 5, STATUS_REFUSED = 43, DATA_REFUSED = 2 };
enum { FLASH_1M = 0x06020027, RAM_2M_NOT_RUN = 0x13030029, RAM = 0x20000000 };

FRAGRT_RAM_PROTECTED(512);

static volatile bool is_trying;

static uint32_t control(void)
{
    uint32_t value;
    __asm__ volatile("mrs %0, control" : "=r"(value));
    return value;
}

NOINLINE static void drop_privilege(void)
{
    __asm__ volatile("msr control, %0\n isb" ::"r"(control() | 1) : "memory");
}

/* MemManage is not enabled, so the one fault that is expected comes here. */
void HardFault_Handler(void)
{
    _exit(is_trying && (SCB_FAULTS & DATA_REFUSED) && !wrong ? STATUS_REFUSED : BOARD_STATUS_FAULT);
}

static void work(void *argument)
{
    drop_privilege();
    if (__ARM_ARCH < 8) /* with floats the job is too large for that */
        fragrt_preload(job_0);
    for (uint32_t round = 0; round < ROUNDS; round++) {
        run_all_jobs();
        wrong += !(control() & 1);
    }
    ((volatile bool *)argument)[0] = true;
}

static void set_region(uint32_t number, uint32_t base, uint32_t attributes)
{
    MPU_NUMBER = number;
    MPU_BASE = base;
    MPU_ATTRIBUTES = attributes;
}

void case_protected(uint32_t number)
{
    static volatile bool is_done[WORKERS];
#if __ARM_ARCH >= 8
    enum { FLASH = 0x10000000, SECURE_RAM = 0x38000000, MEGABYTE = 1 << 20, LINE = 32, ON = 1 };
    enum { ALL_READ = 6, ALL_WRITE = 2, NOT_RUN = 1, NORMAL_MEMORY = 0x44 };
    MPU_MEMORY_KINDS = NORMAL_MEMORY;
    set_region(0, FLASH | ALL_READ, (FLASH + MEGABYTE - LINE) | ON);
    set_region(1, SECURE_RAM | ALL_WRITE | NOT_RUN, ((uint32_t)fragrt_ram - LINE) | ON);
    set_region(2, (uint32_t)fragrt_ram | ALL_WRITE, number);
    set_region(3, ((number & -(uint32_t)LINE) + LINE) | ALL_WRITE | NOT_RUN,
               (SECURE_RAM + 2 * MEGABYTE - LINE) | ON);
#else
    set_region(0, 0, FLASH_1M);
    set_region(1, RAM, RAM_2M_NOT_RUN);
    set_region(2, (uint32_t)fragrt_ram, number);
#endif
    MPU_CONTROL = MPU_ON_WITH_DEFAULTS;
    driver_kind = DRIVER_LOCKED;
    SYSTICK_RELOAD = 700 * TIMER_CYCLES_A_US;
    SYSTICK_VALUE = 0;
    for (uint32_t i = 0; i < WORKERS; i++)
        kernel_spawn(work, (void *)&is_done[i]);
    for (uint32_t i = 0; i < WORKERS; i++)
        kernel_wait(&is_done[i]);
    report("misses", fragrt_stats->misses);
    if (__ARM_ARCH >= 8)
        return;
    is_trying = true;
    drop_privilege();
    *(volatile uint8_t *)&fragrt_ram[fragrt_stats->buffer_bytes] = 0;
}
