/* Input, output and errors for the example drivers. */
#include "examples/driver.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

void driver_fail(const char *cause)
{
    fprintf(stderr, "example: %s\n", cause);
    exit(1);
}

void *driver_allocate(size_t size_bytes)
{
    void *memory = calloc(1, size_bytes);
    if (!memory)
        driver_fail("out of memory");
    return memory;
}

Input driver_read_input(int argc, char **argv)
{
    if (argc != 2) {
        fprintf(stderr, "usage: %s INPUT\n", argv[0]);
        exit(2);
    }
    struct stat status;
    FILE *file = fopen(argv[1], "rb");
    if (!file || fstat(fileno(file), &status) != 0)
        driver_fail("cannot open the input");
    size_t size_bytes = (size_t)status.st_size;
    Input input = {driver_allocate(size_bytes + 1), size_bytes};
    if (fread(input.data, 1, size_bytes, file) != size_bytes)
        driver_fail("cannot read the input");
    fclose(file);
    return input;
}

const char *driver_take_line(Input *input)
{
    uint8_t *line = input->data;
    uint8_t *end = memchr(line, '\n', input->size_bytes);
    if (!end)
        driver_fail("the input ends in the middle of a line");
    *end = 0;
    input->data = end + 1;
    input->size_bytes -= (size_t)(input->data - line);
    return (const char *)line;
}

int driver_setting(const char *line, const char *name)
{
    const char *found = strstr(line, name);
    if (!found || found[strlen(name)] != '=')
        return 0;
    return (int)strtol(found + strlen(name) + 1, NULL, 10);
}

void driver_write(const void *data, size_t size_bytes)
{
    if (fwrite(data, 1, size_bytes, stdout) != size_bytes)
        driver_fail("cannot write the output");
}
