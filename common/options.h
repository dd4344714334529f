/* Command lines. A tool describes its options in one table, which also gives its --help. */
#ifndef COMMON_OPTIONS_H
#define COMMON_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *name;       /* "cb" for --cb */
    char letter;            /* 'o' for -o, or 0 */
    const char *value_name; /* "SIZE", or NULL if it takes no value; see below for "..." */
    const char **value;     /* set to the text, or to "" if it takes none; left alone if absent */
    const char *help;
} option_t;

/* An option whose value's name ends in "..." or "...]" may be repeated. Its `*value` must start as
 * NULL; the values are joined by commas, and the caller frees the text. Of any other option the
 * last value counts, with a warning. */

typedef struct {
    const char *usage;   /* what follows the tool's name */
    const char *summary; /* what the tool does */
    const char *example; /* a whole command */
    const option_t *options;
    size_t option_count;
    int min_operands, max_operands;
} command_t;

/* Handles --help and --version and stops on bad usage. Options and operands may be mixed. Returns
 * the number of operands, and points `*operands` at them. */
int options_parse(const command_t *command, int argc, char **argv, char ***operands);

/* Each stops with a usage error that names `option` if the text is not a value of its kind. */

/* 2048, 2k, 2K, 2KB, 2KiB, "2 KiB", 1.5K, 1M or 0x800. */
uint64_t options_size(const char *option, const char *text);
uint64_t options_integer(const char *option, const char *text, uint64_t min, uint64_t max);
double options_number(const char *option, const char *text);

/* 30, 0.5 or 30s, from a millisecond up. */
double options_seconds(const char *option, const char *text, uint32_t max_seconds);

/* The index of `text` in `names`, in any letter case. */
size_t options_choice(const char *option, const char *text, const char *const *names, size_t count);

#endif
