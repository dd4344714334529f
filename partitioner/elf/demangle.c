/* Uses the demangler of the C++ runtime library, whose header is not C. */
#include "partitioner/elf/demangle.h"

#include <string.h>

#include "common/memory.h"

char *cxx_demangle(const char *symbol, char *out, size_t *out_bytes,
                   int *status) __asm__("__cxa_demangle");

char *demangle(const char *symbol)
{
    /* Without the prefix, a C function named "f" would be read as the type float. */
    char *name = strncmp(symbol, "_Z", 2) == 0 ? cxx_demangle(symbol, NULL, NULL, NULL) : NULL;
    return name ? name : memory_format("%s", symbol);
}
