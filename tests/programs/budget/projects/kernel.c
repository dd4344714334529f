/* Firmware for kernel.ld. An interrupt goes through one wrapper, a table in RAM and a device's
 * table of operations, and then to every listener of a list that the linker gathers. */
#include <string.h>

#include "tests/programs/budget/projects/project.h"

typedef struct {
    void (*notify)(void);
} operations_t;

typedef struct {
    const char *name;
    const operations_t *operations;
} device_t;

typedef struct {
    const void *argument;
    void (*serve)(const void *);
} isr_t;

typedef struct {
    uint32_t weight;
    void (*listen)(uint32_t);
} listener_t;

extern handler_t *const init_start[], *const init_end[];
extern const listener_t listener_list_start[], listener_list_end[];
extern char bss_start[], bss_end[], data_region_start[], data_region_end[];
extern const char data_region_load_start[], rom_region_start[], flash_used[], tdata_start[];
extern const char tdata_size[], rodata_region_start[], rodata_region_end[];

handler_t kernel_reset, kernel_fault, isr_wrapper, prepare_c;
__attribute__((weak)) handler_t board_late_hook;

/* As in assembly, the table has no size. */
__asm__(".pushsection .system_vectors, \"ax\"\n"
        ".type vector_table, %object\n"
        "vector_table: .word main_stack_top, kernel_reset, kernel_fault, kernel_fault\n"
        ".fill 12, 4, 0\n"
        ".popsection\n"
        ".pushsection .text.entries, \"ax\"\n"
        ".global kernel_reset, __aeabi_read_tp\n"
        ".thumb_func\n"
        "kernel_reset: bl prepare_c\n"
        ".thumb_func\n"
        "__aeabi_read_tp: ldr r0, =thread_area\n"
        "bx lr\n"
        ".ltorg\n"
        ".popsection");
IN_SECTION(".device_vectors") static handler_t *const device_vectors[] = {isr_wrapper, isr_wrapper};

__attribute__((used)) uint32_t thread_area[8];
static _Thread_local volatile uint32_t own = MAGIC;
static volatile uint32_t heard, level = 5;

static NOINLINE void count_once(uint32_t weight)
{
    heard += weight;
}

static NOINLINE void count_twice(uint32_t weight)
{
    heard += 2 * weight;
}

IN_SECTION(".listener.a") static const listener_t first_listener = {1, count_once};
IN_SECTION(".listener.b") static const listener_t second_listener = {10, count_twice};

/* A logger asks this of each string, and it must not bring in all that the constants point at. */
static NOINLINE int is_constant(const void *pointer)
{
    return opaque(pointer) >= opaque(rodata_region_start) &&
           opaque(pointer) < opaque(rodata_region_end);
}

static void notify_listeners(void)
{
    for (const listener_t *listener = listener_list_start; listener < listener_list_end; listener++)
        listener->listen(listener->weight);
}

static void serve_device(const void *argument)
{
    const device_t *device = argument;
    CHECK(is_constant(device->name));
    device->operations->notify();
}

static const operations_t operations = {notify_listeners};
static const device_t timer = {"timer", &operations};
IN_SECTION(".sw_isr_table") isr_t isr_table[] = {{&timer, serve_device}, {&timer, serve_device}};

void isr_wrapper(void)
{
    const isr_t *isr = &isr_table[SCB_ICSR & 1];
    isr->serve(isr->argument);
}

void kernel_fault(void)
{
    leave(BOARD_STATUS_FAULT);
}

static void start_clock(void)
{
    level = cold(level);
}

static void start_shell(void)
{
    level = command(level % 100, level);
}

IN_SECTION(".init_level.1") static handler_t *const first_step = start_clock;
IN_SECTION(".init_level.2") static handler_t *const second_step = start_shell;

static NOINLINE void run_kernel(void)
{
    SCB_VTOR = 0x8000;
    memcpy(thread_area + 2, tdata_start, opaque(tdata_size));
    for (handler_t *const *step = init_start; step < init_end; step++)
        (*step)();
    if (board_late_hook)
        board_late_hook();
    CHECK(own == MAGIC && level == command(cold(5) % 100, cold(5)));
    CHECK(*(const uint32_t *)(opaque(rom_region_start) + opaque(flash_used) - 4) == MAGIC);
    raise_first_interrupt();
    CHECK(heard == 21);
    leave(PASSED);
}

static NOINLINE void zero_bss(void)
{
    memset(bss_start, 0, opaque(bss_end) - opaque(bss_start));
}

static NOINLINE void copy_data(void)
{
    memcpy(data_region_start, data_region_load_start,
           opaque(data_region_end) - opaque(data_region_start));
}

__attribute__((used)) void prepare_c(void)
{
    zero_bss();
    copy_data();
    run_kernel();
}
