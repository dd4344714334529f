/* Stands in for Csmith's header of this name. Results go into the harness's hash, and so does the
 * path through loops and jumps. Those are counted, as some of Csmith's programs never end. */
#ifndef TESTS_SOAK_CSMITH_H
#define TESTS_SOAK_CSMITH_H

#include <float.h>
#include <limits.h>

#include "harness.h"

#define STATIC static
#define FUNC_NAME(name) (safe_##name)
#define LOG_INDEX
#define LOG_EXEC
#define UNDEFINED(value) (value)
#define fabsf __builtin_fabsf
#define fabs __builtin_fabs
#include <safe_math.h>

#define main soak_main
#define platform_main_begin()
#define platform_main_end(crc, verbose)
#define crc32_gentab()
#define transparent_crc(value, name, verbose) soak_mix(value)
#define printf(...) 0

static int steps_left = 500;

#define STEP (soak_hash = soak_hash * 33 + __LINE__, --steps_left == 0)
/* clang-format off */
#define for(...) for (__VA_ARGS__) if (STEP) soak_finish(); else
#define goto if (STEP) soak_finish(); else goto
/* clang-format on */

#endif
