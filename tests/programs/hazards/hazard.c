/* main, expectations and churn for the hazard programs. */
#include "hazard.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CASES = 128, MAX_REPORTED_FAILURES = 20, STATUS_PASSED = 42, STEP_COUNT = 48 };

typedef struct {
    const char *name;
    void (*run)(void);
} Case;

bool hazard_brief;
char *hazard_program_path;

static Case cases[MAX_CASES];
static int case_count;
static int current_case;
static volatile long met_count;
static volatile long failed_count;

void hazard_register(const char *name, void (*run)(void))
{
    if (case_count == MAX_CASES)
        abort();
    cases[case_count++] = (Case){name, run};
}

void hazard_expect(int64_t actual, int64_t expected, const char *text, int line)
{
    if (actual == expected)
        met_count++;
    else if (failed_count++ < MAX_REPORTED_FAILURES) /* in halves, as newlib-nano has no %llx */
        printf("FAILED in %s, line %d: %s is 0x%x%08x, expected 0x%x%08x\n",
               cases[current_case].name, line, text, (unsigned)(actual >> 32), (unsigned)actual,
               (unsigned)(expected >> 32), (unsigned)expected);
}

void hazard_run_others(void)
{
    int caller = current_case;
    long met_before = met_count;
    for (current_case = 0; current_case < case_count; current_case++)
        if (current_case != caller)
            cases[current_case].run();
    current_case = caller;
    met_count = met_before;
}

/* Each step holds a 64-bit constant of its own, by which a test can find its bytes in a file. */
#define MULTIPLIER(n) (0x9d2c5a71e3b84f01U + (uint64_t)(n)*0x0305070b0d111302U)
#define MIX(x, n) ((((x) ^ (x) >> 29) * MULTIPLIER(n) ^ (n)) * MULTIPLIER((n) + 100))
#define DEFINE_STEP(n)                                                                             \
    NOINLINE static uint64_t churn_step_##n(uint64_t x)                                            \
    {                                                                                              \
        return MIX(x, n);                                                                          \
    }
#define CALL_STEP(n) x = churn_step_##n(x);
#define EIGHT(apply, n)                                                                            \
    apply(n##0) apply(n##1) apply(n##2) apply(n##3) apply(n##4) apply(n##5) apply(n##6) apply(n##7)
#define EACH_STEP(apply)                                                                           \
    EIGHT(apply, 1) EIGHT(apply, 2) EIGHT(apply, 3) EIGHT(apply, 4) EIGHT(apply, 5) EIGHT(apply, 6)

EACH_STEP(DEFINE_STEP)

void churn(void)
{
    uint64_t x = (uint64_t)opaque(1);
    EACH_STEP(CALL_STEP)
    uint64_t expected = 1;
    for (unsigned i = 0; i < STEP_COUNT; i++)
        expected = MIX(expected, 10 + i / 8 * 10 + i % 8);
    if (x != expected)
        EXPECT(x, expected);
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;
    hazard_program_path = argv[0];
    hazard_brief = argc > 2;
    bool known = strcmp(argv[1], "none") == 0;
    churn();
    for (current_case = 0; current_case < case_count; current_case++) {
        const Case *next = &cases[current_case];
        if (strcmp(argv[1], "all") != 0 && strcmp(argv[1], next->name) != 0)
            continue;
        known = true;
        met_count = 0;
        next->run();
        printf("%s: %ld expectations met\n", next->name, met_count);
        fflush(stdout);
    }
    current_case = 0;
    churn();
    return known && failed_count == 0 ? STATUS_PASSED : 1;
}
