/* Outputs that appear whole or not at all. A tool stages each file, then commits them together. */
#ifndef COMMON_OUTPUT_H
#define COMMON_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>

/* Stops with an error if writing `output` would replace `input`. */
void output_refuse_input(const char *output, const char *input);

/* Stops with an error if `path` cannot be written, so that long work is not done in vain. */
void output_check(const char *path);

void output_stage(const char *path, const void *data, size_t size_bytes, bool executable);
void output_commit(void);
void output_discard_all(void);

/* Stops with an error if anything printed to standard output was lost. */
void output_flush_stdout(void);

#endif
