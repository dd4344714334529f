/* Reading whole files. */
#ifndef COMMON_INPUT_H
#define COMMON_INPUT_H

#include "common/memory.h"

/* Reads all of `path`, or stops with an error, at once if the file is larger than `limit_bytes`. */
bytes_t input_read(const char *path, size_t limit_bytes);

/* Reads the start of a regular file, and returns how much there was: 0 if there is no such file. */
size_t input_peek(const char *path, void *start, size_t size_bytes);

#endif
