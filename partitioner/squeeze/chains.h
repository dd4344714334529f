/* Telling the user why code stays in flash. The choice must have been made. */
#ifndef PARTITIONER_SQUEEZE_CHAINS_H
#define PARTITIONER_SQUEEZE_CHAINS_H

#include "partitioner/program.h"

/* For each function that `list` matches: whether it is paged, and the chain that keeps it. */
void chains_print_why(const program_t *program, const char *list);

/* The chains of calls that keep most, as lines that start with `indent`, or on one line with none.
 * The caller frees the text, which is empty if they keep little. */
char *chains_describe_costliest(const program_t *program, size_t most_count, const char *indent);

#endif
