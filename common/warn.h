/* What a host tool says of a danger that it cannot rule out. */
#ifndef COMMON_WARN_H
#define COMMON_WARN_H

/* One line on standard error, which names the place, the danger and the cure. A line that has been
 * said is not said again. */
void warn_that(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
