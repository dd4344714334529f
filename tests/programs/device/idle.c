/* Loops that look alike, of which only some wait. The first argument names one. */
#include <stdio.h>
#include <string.h>

#include "examples/device/board.h"

#define APART __attribute__((noipa))

enum {
    WAIT_CYCLES = 400000,
    SYSTICK_COUNTS = 5,
    SYSTICK_WRAPPED = 1 << 16,
    NODES = 500,
    LAPS = 80
};

typedef struct node {
    const struct node *next;
} node_t;

static node_t nodes[NODES];

APART static int has_wrapped(void)
{
    return (SYSTICK_CONTROL & SYSTICK_WRAPPED) != 0;
}

APART static void polls(void)
{
    while (!(SYSTICK_CONTROL & SYSTICK_WRAPPED)) {
    }
}

APART static void asks(void)
{
    while (!has_wrapped()) {
    }
}

APART static void counts(void)
{
    for (volatile uint32_t left = WAIT_CYCLES / 8; left > 0; left--) {
    }
}

APART static const node_t *last_of(const node_t *node)
{
    while (node->next)
        node = node->next;
    return node;
}

APART static void walks(void)
{
    for (size_t i = 1; i < NODES; i++)
        nodes[i - 1].next = &nodes[i];
    for (size_t lap = 0; lap < LAPS; lap++)
        last_of(nodes);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(void);
    } jobs[] = {{"polls", polls}, {"asks", asks}, {"counts", counts}, {"walks", walks}};
    SYSTICK_RELOAD = WAIT_CYCLES;
    SYSTICK_CONTROL = SYSTICK_COUNTS;
    for (size_t i = 0; argc > 1 && i < sizeof jobs / sizeof *jobs; i++)
        if (strcmp(argv[1], jobs[i].name) == 0)
            jobs[i].run();
    puts("done");
    return 0;
}
