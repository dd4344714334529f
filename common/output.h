/* Outputs that appear whole or not at all. A tool stages each file, then commits them together. */
#ifndef COMMON_OUTPUT_H
#define COMMON_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>

/* Stops with an error if writing `output` would replace `input`. */
void output_refuse_input(const char *output, const char *input);

/* Says that the outputs hold some of this file, so that only those who may read it may read them.
 */
void output_holds(const char *input);

/* Whether a file that is there already is more open than that. */
bool output_is_too_open(const char *path);

/* Whether `path` is /dev/null under any name. */
bool output_is_discarded(const char *path);

/* For an output that is named after the user's `path`. Takes `companion` over, and returns where to
 * write it: what goes with /dev/null goes there too. Stops with an error beside any other device.
 */
char *output_beside(const char *path, char *companion);

/* Stops with an error if `path` cannot be written, so that long work is not done in vain. */
void output_check(const char *path);

void output_stage(const char *path, const void *data, size_t size_bytes, bool executable);
void output_commit(void);
void output_discard_all(void);

/* Stops with an error if anything printed to standard output was lost. */
void output_flush_stdout(void);

#endif
