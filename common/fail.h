/* How a host tool stops: one line on standard error that names the file, the cause and the cure. */
#ifndef COMMON_FAIL_H
#define COMMON_FAIL_H

/* Bad input or a failure: exit status 1. */
_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Bad usage: exit status 2, with a pointer to --help. */
_Noreturn void fail_usage(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Both call this before they end the process. */
void fail_set_clean_up(void (*function)(void));

#endif
