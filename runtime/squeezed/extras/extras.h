/* The optional parts of a squeezed firmware's runtime. Each is one object, which the packer links
 * only if it is asked for. The rest of the runtime knows nothing of them: they wrap its ways to the
 * store, as packer/firmware/linker.h explains. The packer defines what is `extern` here. */
#ifndef RUNTIME_SQUEEZED_EXTRAS_EXTRAS_H
#define RUNTIME_SQUEEZED_EXTRAS_EXTRAS_H

#include "formats/image/store_layout.h"
#include "runtime/squeezed/runtime.h"

/* As in runtime/include/fragrt.h. */
#define LOAD_WRONG_STORE ((load_result_t)9)

typedef load_result_t loader_t(load_t *load);

/* Copies whole words from the store, no more than a staging place holds. Returns whether it could.
 */
typedef bool fetcher_t(uint32_t address, uint32_t *to, uint32_t size_bytes);

/* fetch.c: the ways of squeezed_load and of squeezed_load_blocking. */
fetcher_t extras_fetch, extras_fetch_blocking;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): a linker's names */
loader_t __wrap_squeezed_load, __wrap_squeezed_load_blocking;
__attribute__((weak)) loader_t __real_squeezed_load, __real_squeezed_load_blocking;
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* Has `around(load, loader, fetcher)` called in place of each way to the store. */
#define WRAP_LOADERS(around)                                                                       \
    EXPORTED load_result_t __wrap_squeezed_load(load_t *load)                                      \
    {                                                                                              \
        return around(load, __real_squeezed_load, extras_fetch);                                   \
    }                                                                                              \
    EXPORTED load_result_t __wrap_squeezed_load_blocking(load_t *load)                             \
    {                                                                                              \
        return around(load, __real_squeezed_load_blocking, extras_fetch_blocking);                 \
    }

extern const uint32_t extras_store_name[sizeof(store_name_t) / sizeof(uint32_t)];

/* Whether the store whose units start at an address is this image's. */
static inline load_result_t extras_read_name(fetcher_t *fetch, uint32_t units)
{
    uint32_t name[sizeof extras_store_name / sizeof *extras_store_name];
    for (uint32_t attempt = 0; attempt < SQUEEZED_ATTEMPTS; attempt++) {
        if (!fetch(units - sizeof(store_header_t), name, sizeof name))
            return LOAD_READ_FAILED;
        uint32_t difference = 0;
        for (size_t i = 0; i < sizeof name / sizeof *name; i++)
            difference |= name[i] ^ extras_store_name[i];
        if (difference == 0)
            return LOAD_DONE;
    }
    return LOAD_WRONG_STORE;
}

#endif
