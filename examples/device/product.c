/* A product that updates itself: it tests its board, logs its misses, and keeps two slots for its
 * store. Files of the host stand for its memories:
 *
 *     spi.bin                          the serial flash, with the two slots
 *     internal.bin                     the image that boots, and previous.bin the one before it
 *     new.flash.bin, new.store.bin     a download
 *
 * Its argument is `work`, `test`, `rollback`, `update`, or `update:N` to lose power in step N. */
#include <fragrt.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "examples/device/board.h"

#ifndef VERSION
#define VERSION 1
#endif

enum { FIRST_SLOT = 0x70000000, SLOT_BYTES = 0x10000, SECTOR_BYTES = 4096, PAGE_BYTES = 1024 };
enum { STATUS_POWER_LOST = 9, STATUS_ERROR = 80, ERASED = 0xff, READINGS = 24, REPORTS = 8 };
enum { SEMIHOST_READ = 0x06, SEMIHOST_SEEK = 0x0a, SEMIHOST_RENAME = 0x0f, MODE_CHANGE = 3 };

FRAGRT_RAM(1024);
FRAGRT_LOG(512);

static int steps_to_go = -1;

/* Returns the handle of the serial flash, at that address. */
static uintptr_t seek(uint32_t address)
{
    static const char name[] = "spi.bin";
    static int flash;
    if (flash <= 0)
        flash =
            semihost(SEMIHOST_OPEN, (uintptr_t[]){(uintptr_t)name, MODE_CHANGE, sizeof name - 1});
    semihost(SEMIHOST_SEEK, (uintptr_t[]){(uintptr_t)flash, address - FIRST_SLOT});
    return (uintptr_t)flash;
}

/* This product has no interrupts or tasks, so its own code may call the driver too. */
int fragrt_read(uint32_t address, void *to, uint32_t size_bytes)
{
    return semihost(SEMIHOST_READ, (uintptr_t[]){seek(address), (uintptr_t)to, size_bytes});
}

static void stop(int status)
{
    semihost(SEMIHOST_EXIT, (uintptr_t[]){SEMIHOST_APPLICATION_EXIT, (uintptr_t)status});
}

/* A real product would ask its boot loader for the previous image here. */
void fragrt_error(int error)
{
    stop(STATUS_ERROR + error);
}

static bool loses_power(void)
{
    return steps_to_go >= 0 && steps_to_go-- == 0;
}

/* A step that loses power is left half done. Paged code cannot be fetched while serial flash is
 * busy, so on a board this would have to be resident. */
static void write_flash(uint32_t address, const void *bytes, size_t size_bytes)
{
    const bool is_cut = loses_power();
    semihost(SEMIHOST_WRITE,
             (uintptr_t[]){seek(address), (uintptr_t)bytes, is_cut ? size_bytes / 2 : size_bytes});
    if (is_cut)
        stop(STATUS_POWER_LOST);
}

static void write_file(const char *path, const char *bytes, size_t size_bytes)
{
    const bool is_cut = loses_power();
    FILE *file = fopen(path, "wb");
    if (!file || fwrite(bytes, is_cut ? size_bytes / 2 : size_bytes, 1, file) != 1 || fclose(file))
        exit(1);
    if (is_cut)
        stop(STATUS_POWER_LOST);
}

/* The boot loader's part, which swaps two images as one step. */
static void boot_next(const char *image, size_t image_bytes)
{
    static const char from[] = "staged.bin";
    static const char to[] = "internal.bin";
    size_t running_bytes = 0;
    const char *running = board_read_file(to, &running_bytes);
    write_file(from, image, image_bytes);
    write_file("previous.bin", running, running_bytes);
    if (loses_power())
        stop(STATUS_POWER_LOST);
    semihost(SEMIHOST_RENAME,
             (uintptr_t[]){(uintptr_t)from, sizeof from - 1, (uintptr_t)to, sizeof to - 1});
    if (loses_power())
        stop(STATUS_POWER_LOST);
}

/* The store goes first, and is checked, because the internal image is what commits. */
static int update(void)
{
    static char erased[SECTOR_BYTES];
    size_t image_bytes = 0;
    size_t store_bytes = 0;
    const char *image = board_read_file("new.flash.bin", &image_bytes);
    const char *store = board_read_file("new.store.bin", &store_bytes);
    uint32_t slot = 0;
    int error = store_bytes > SLOT_BYTES
                    ? FRAGRT_WRONG_STORE
                    : fragrt_spare_slot(fragrt_read, FIRST_SLOT, FIRST_SLOT + SLOT_BYTES,
                                        SLOT_BYTES, &slot);
    memset(erased, ERASED, sizeof erased);
    for (size_t at = 0; !error && at < store_bytes; at += PAGE_BYTES) {
        if (at % SECTOR_BYTES == 0)
            write_flash(slot + at, erased, SECTOR_BYTES);
        write_flash(slot + at, store + at,
                    store_bytes - at < PAGE_BYTES ? store_bytes - at : PAGE_BYTES);
    }
    error = error ? error : fragrt_check_store(fragrt_read, slot, SLOT_BYTES, image, image_bytes);
    if (!error)
        boot_next(image, image_bytes);
    return error;
}

static int roll_back(void)
{
    size_t image_bytes = 0;
    const char *image = board_read_file("previous.bin", &image_bytes);
    int error = fragrt_check_store(fragrt_read, FIRST_SLOT, SLOT_BYTES, image, image_bytes);
    if (error)
        error = fragrt_check_store(fragrt_read, FIRST_SLOT + SLOT_BYTES, SLOT_BYTES, image,
                                   image_bytes);
    if (!error)
        boot_next(image, image_bytes);
    return error;
}

static void print(const char *text)
{
    fputs(text, stdout);
    fflush(stdout);
}

/* SysTick counts down through 24 bits, which is long enough between two calls. */
static uint32_t ticks(void)
{
    static uint32_t total;
    static uint32_t last;
    const uint32_t now = SYSTICK_VALUE;
    total += (last - now) & 0xffffff;
    last = now;
    return total;
}

static int test_board(void)
{
    enum { SYSTICK_COUNT = 5, HERTZ = 25000000 };
    SYSTICK_RELOAD = 0xffffff;
    SYSTICK_CONTROL = SYSTICK_COUNT;
    return fragrt_self_test(&(fragrt_board_t){print, ticks, HERTZ, HERTZ});
}

static int by_value(const void *first, const void *second)
{
    return (*(const double *)first > *(const double *)second) -
           (*(const double *)first < *(const double *)second);
}

/* Readings come as text, and their median and spread are reported. */
static int work(void)
{
    double readings[READINGS];
    char text[16];
    printf("version %d\n", VERSION);
    for (int report = 0; report < REPORTS; report++) {
        double squares = 0;
        for (int i = 0; i < READINGS; i++) {
            snprintf(text, sizeof text, "%d.%02d", (report + 3) * i * 7 % 40, i * 13 % 100);
            readings[i] = strtod(text, NULL) * exp(-i / 50.0) + sin(i * VERSION);
            squares += readings[i] * readings[i];
        }
        qsort(readings, READINGS, sizeof *readings, by_value);
        printf("%d: median %ld, level %ld\n", report, lround(100 * readings[READINGS / 2]),
               lround(1000 * log10(sqrt(squares / READINGS))));
    }
    return 0;
}

int main(int argc, char **argv)
{
    const char *command = argc > 1 ? argv[1] : "work";
    const char *colon = strchr(command, ':');
    steps_to_go = colon ? (int)strtol(colon + 1, NULL, 10) : -1;
    const int error = strncmp(command, "update", strlen("update")) == 0 ? update()
                      : strcmp(command, "rollback") == 0                ? roll_back()
                      : strcmp(command, "test") == 0                    ? test_board()
                                                                        : work();
    if (error)
        printf("%s: error %d\n", command, error);
    return error != 0;
}
