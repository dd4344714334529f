/* The functions that a user names with --resident, --paged or --why. */
#ifndef PARTITIONER_ELF_FUNCTIONS_H
#define PARTITIONER_ELF_FUNCTIONS_H

#include "partitioner/elf/binary.h"

typedef struct {
    uint32_t offset; /* of its symbol, from the base */
    bool is_exact;   /* it was named, and not only matched */
} match_t;

typedef VECTOR(match_t) matches_t;

/* `list` has commas between its items. Each is a name, a pattern with `*`, `?` or `[`, a source
 * file or a pattern of those, or `@FILE` for a file with an item on each line. A name that is not a
 * function in the text is an error, and a pattern that matches none gets a warning. */
matches_t functions_matching(const binary_t *binary, const char *option, const char *list,
                             uint64_t base, uint32_t text_bytes);

/* The offsets of those that --resident names. */
u32s_t functions_named(const binary_t *binary, const char *names, uint64_t base,
                       uint32_t text_bytes);

#endif
