/* A control task that must run on time, beside a display task and a cold task that pages through
 * the same bus. The input is the number of lines for the cold task to work out. Plan it with
 *
 *     --resident control_task --locked bus_lock:bus_unlock */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "examples/device/board.h"
#include "examples/device/bus.h"
#include "examples/device/kernel.h"
#include "examples/device/timer.h"

enum { PERIOD_US = 1000, DEADLINE_US = 100, PERIODS_A_FRAME = 4, FRAME_BYTES = 96 };
enum { MOST_LINES = 40, LINE_BYTES = 48, SET_POINT = 1000 };

static char lines[MOST_LINES][LINE_BYTES];
static uint32_t line_count;
static volatile bool is_over;
static volatile int32_t position;
static uint32_t periods, late_periods, worst_cycles, frames, torn_frames;

static void control_task(void *argument)
{
    (void)argument;
    for (uint32_t due = kernel_ticks() + 1; !is_over; due++, periods++) {
        kernel_sleep_until(due);
        position += (SET_POINT - position) / 8;
        const uint32_t cycles =
            (kernel_ticks() - due) * (SYSTICK_RELOAD + 1) + SYSTICK_RELOAD - SYSTICK_VALUE;
        worst_cycles = cycles > worst_cycles ? cycles : worst_cycles;
        late_periods += cycles > DEADLINE_US * TIMER_CYCLES_A_US;
    }
}

/* It runs with the bus held, so a miss here would wait for ever. */
__attribute__((noinline)) static void draw_gauge(uint8_t *frame, int32_t value)
{
    for (int32_t i = 0; i < FRAME_BYTES; i++)
        frame[i] = (uint8_t)(i * SET_POINT < value * FRAME_BYTES ? '#' + frames % 8 : ' ');
}

static void display_task(void *argument)
{
    static uint8_t frame[FRAME_BYTES], screen[FRAME_BYTES];
    (void)argument;
    for (; !is_over; frames++) {
        kernel_sleep_until(kernel_ticks() + PERIODS_A_FRAME);
        bus_lock();
        draw_gauge(frame, position);
        bus_transfer(screen, frame, sizeof frame);
        bus_unlock();
        for (uint32_t i = 0; i < FRAME_BYTES; i++)
            torn_frames += screen[i] != frame[i];
    }
}

static int by_text(const void *a, const void *b)
{
    return (int)(strtol(a, NULL, 10) - strtol(b, NULL, 10));
}

static void report_task(void *argument)
{
    (void)argument;
    for (uint32_t i = 0; i < line_count; i++) {
        const float x = (float)(i + 1);
        snprintf(lines[i], LINE_BYTES, "%ld at step %#lx", lroundf(1000 * sinf(x) * logf(x + 1)),
                 (unsigned long)i);
    }
    qsort(lines, line_count, LINE_BYTES, by_text);
    kernel_sleep_until(kernel_ticks() + 2 * PERIODS_A_FRAME);
    is_over = true;
}

int main(int argc, char **argv)
{
    (void)argc;
    size_t size_bytes;
    const char *input = board_read_file(argv[1], &size_bytes);
    for (; *input >= '0' && *input <= '9' && line_count <= MOST_LINES; input++)
        line_count = 10 * line_count + (uint32_t)(*input - '0');
    if (line_count == 0 || line_count > MOST_LINES) {
        fprintf(stderr, "%s: must hold a number from 1 to %d\n", argv[1], MOST_LINES);
        return 1;
    }
    kernel_set_priority(kernel_spawn(control_task, NULL), 2);
    kernel_set_priority(kernel_spawn(display_task, NULL), 1);
    kernel_spawn(report_task, NULL);
    kernel_run_timed(PERIOD_US * TIMER_CYCLES_A_US);
    for (uint32_t i = 0; i < line_count; i++)
        puts(lines[i]);
    puts(frames > 0 && torn_frames == 0 ? "the display is whole" : "the display is torn");
    puts(late_periods == 0 ? "every deadline was kept" : "deadlines were missed");
    fprintf(stderr, "%lu periods, %lu late, the slowest in %lu us\n", (unsigned long)periods,
            (unsigned long)late_periods, (unsigned long)(worst_cycles / TIMER_CYCLES_A_US));
    return 0;
}
