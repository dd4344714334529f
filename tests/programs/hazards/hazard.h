/*
 * The frame of a hazard program. A source file defines cases with HAZARD; hazard.c adds main:
 *
 *     PROGRAM CASE|all|none [brief]
 *
 * `none` reaches no case, and `brief` shortens the long ones for a training run. A program whose
 * expectations all hold exits with status 42.
 */
#ifndef TESTS_HAZARD_H
#define TESTS_HAZARD_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define NOINLINE __attribute__((noinline))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define HAZARD(name)                                                                               \
    static void hazard_##name(void);                                                               \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        hazard_register(#name, hazard_##name);                                                     \
    }                                                                                              \
    static void hazard_##name(void)

#define EXPECT(actual, expected)                                                                   \
    hazard_expect((int64_t)(actual), (int64_t)(expected), #actual, __LINE__)

extern bool hazard_brief;
extern char *hazard_program_path;

void hazard_register(const char *name, void (*run)(void));
void hazard_expect(int64_t actual, int64_t expected, const char *text, int line);

/* Runs every case but the calling one, counting only the expectations that fail. */
void hazard_run_others(void);

/* Runs more than 2 KB of code, which evicts the caller, and checks what that code computes. */
void churn(void);

/* Returns its argument, which the compiler can then no longer predict. */
static inline long opaque(long value)
{
    __asm__ volatile("" : "+r"(value));
    return value;
}

#ifdef __cplusplus
}
#endif

#endif
