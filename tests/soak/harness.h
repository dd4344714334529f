/* What a random program is linked with. It includes little, as it is compiled thousands of times.
 */
#ifndef TESTS_SOAK_HARNESS_H
#define TESTS_SOAK_HARNESS_H

#include <stdint.h>

typedef uint32_t soak_function_t(uint32_t a, uint32_t b);

/* All that the program has computed, which is printed at its end. */
extern uint32_t soak_hash;

/* The random program defines this. */
int soak_main(void);

void soak_mix(uint64_t value);
_Noreturn void soak_finish(void);

/* Calls the function from a signal handler or an interrupt, and returns its result. */
uint32_t soak_interrupt(soak_function_t *function, uint32_t argument);

/* Calls the function, and returns its result or what it passed to soak_throw. */
uint32_t soak_try(soak_function_t *function, uint32_t argument);

/* Leaves by longjmp, or returns if no soak_try can be reached. */
void soak_throw(uint32_t value);

/* Sorts a few numbers with qsort, by their images under a function that has no side effects. */
uint32_t soak_sort(soak_function_t *key, uint32_t argument);

#endif
