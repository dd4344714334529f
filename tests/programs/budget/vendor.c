/* Firmware for vendor.ld. It checks what the script promised, and exits with the number of the
 * first check that fails, or with 42. */
#include <fragrt.h>
#include <stdbool.h>

#include "examples/device/board.h"

#define NOINLINE __attribute__((noinline))
#define CHECK(condition) (check_count++, (condition) ? (void)0 : leave(check_count))

enum { MAGIC = 0x600dcafe, PASSED = 42, FIRST_INDEX = 1000 };

extern const char image_start[], image_end[], image_size[], header_start[], trailer_start[];
extern const uint32_t header_length[], copy_table[], zero_table[], data_image[], data_start[];
extern handler_t *const constructors_start[], *const constructors_end[];
extern char stack_top[];

#ifdef OWN_RAM
FRAGRT_RAM(OWN_RAM);
#endif

void reset(void);
int main(void);
uint32_t cold(uint32_t x);

static int check_count;
static volatile uint32_t constructed, ticks, initialised = MAGIC;

static NOINLINE void leave(int status)
{
    const uintptr_t reason[] = {SEMIHOST_APPLICATION_EXIT, (uintptr_t)status};
    semihost(SEMIHOST_EXIT, reason);
}

static uintptr_t opaque(const void *pointer)
{
    __asm__("" : "+r"(pointer));
    return (uintptr_t)pointer;
}

static NOINLINE uint32_t format_number(uint32_t x)
{
    return cold(x) + 1;
}

static NOINLINE void log_fault(void)
{
    ticks = format_number(ticks);
}

static void on_fault(void)
{
    log_fault();
    leave(BOARD_STATUS_FAULT);
}

static NOINLINE void count_tick(void)
{
    ticks++;
}

static handler_t *const tick_actions[] = {count_tick, count_tick};
static handler_t *const *const tick_tables[] = {tick_actions, tick_actions + 1};

static void on_pend(void)
{
    (*tick_tables[ticks & 1])();
}

__attribute__((section(".vectors"), used)) static handler_t *const vectors[16] = {
    (handler_t *)(uintptr_t)stack_top, reset, on_fault, on_fault, [14] = on_pend};
__attribute__((section(".header"), used)) static const uint32_t header = MAGIC;
__attribute__((section(".trailer"), used)) static const uint32_t trailer = ~MAGIC;
__attribute__((section(".settings"), used)) static const volatile uint32_t settings[] = {MAGIC, 7};
__attribute__((aligned(256))) static const uint8_t aligned_table[] = {1, 2, 3};
static const uint16_t squares[] = {0, 1, 4, 9};

static NOINLINE void copy_words(uint32_t *to, const uint32_t *from, uint32_t size_bytes)
{
    for (uint32_t i = 0; i < size_bytes / 4; i++)
        ((volatile uint32_t *)to)[i] = from ? from[i] : 0;
}

static NOINLINE void set_up_ram(void)
{
    copy_words((uint32_t *)copy_table[1], (const uint32_t *)copy_table[0], copy_table[2]);
    copy_words((uint32_t *)zero_table[0], NULL, zero_table[1]);
}

static NOINLINE void start(void)
{
    set_up_ram();
    leave(main());
}

void reset(void)
{
    start();
    for (;;) {
    }
}

__attribute__((constructor)) static void construct(void)
{
    constructed = cold(3);
}

static NOINLINE uint32_t twice(uint32_t x)
{
    return 2 * x + constructed - constructed;
}

__attribute__((section(".ramfunc"), long_call)) static NOINLINE uint32_t
in_ram(uint32_t (*f)(uint32_t))
{
    return f(4) + twice(5);
}

static NOINLINE uint32_t square_of(uint32_t index)
{
    return squares[index - FIRST_INDEX];
}

static NOINLINE void check_layout(void)
{
    const uintptr_t length = opaque(image_end) - opaque(image_start);
    CHECK(opaque(header_start) == opaque(image_start) + 0x200);
    CHECK(*(const volatile uint32_t *)opaque(header_start) == MAGIC);
    CHECK(header_length[0] == length);
    CHECK(opaque(image_size) == length);
    CHECK(*(const volatile uint32_t *)(opaque(image_start) + length - 4) == ~(uint32_t)MAGIC);
    CHECK(opaque(trailer_start) == opaque(data_image) + copy_table[2]);
    CHECK(data_image[(opaque((const void *)&initialised) - opaque(data_start)) / 4] == MAGIC);
    CHECK(opaque((const void *)settings) == SETTINGS_ADDRESS);
    CHECK(opaque(aligned_table) % 256 == 0);
}

int main(void)
{
    for (handler_t *const *constructor = constructors_start; constructor < constructors_end;)
        (*constructor++)();
    CHECK(initialised == MAGIC && constructed == cold(3));
    check_layout();
    CHECK(in_ram(twice) == 18);
    CHECK(square_of((uint32_t)opaque((const void *)(FIRST_INDEX + 3))) == 9);
    SCB_VTOR = (uint32_t)opaque(vectors);
    SCB_ICSR = ICSR_PEND_PENDSV;
    __asm__ volatile("dsb\n isb" ::: "memory");
    CHECK(ticks == 1);
    CHECK(settings[0] == MAGIC && settings[1] == 7);
    return PASSED;
}
