/* What every example driver needs: its input file in memory, its settings, and a way to stop. */
#ifndef EXAMPLES_DRIVER_H
#define EXAMPLES_DRIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint8_t *data; /* followed by a zero byte, so text can be used as a string */
    size_t size_bytes;
} Input;

/* Reads the file named by the only argument. The contents last until the program ends. */
Input driver_read_input(int argc, char **argv);

/* Takes the next line off the front of the input, without its newline. */
const char *driver_take_line(Input *input);

/* The number after `name=` in a line of settings, or 0 if the line has no such setting. */
int driver_setting(const char *line, const char *name);

void *driver_allocate(size_t size_bytes);
void driver_write(const void *data, size_t size_bytes);
_Noreturn void driver_fail(const char *cause);

#endif
