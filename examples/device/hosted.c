/* Stands in for the board when an example is built as a Linux program, to be profiled there. */
#include "examples/device/board.h"
#include "examples/driver.h"

char *board_read_file(const char *path, size_t *size_bytes)
{
    const Input input = driver_read_input(2, (char *[]){"example", (char *)path});
    *size_bytes = input.size_bytes;
    return (char *)input.data;
}
