/* Makes the program's text and the doors' stubs from their recipe, if the file lacks them. */
#include <linux/mman.h>

#include "runtime/varint.h"
#include "runtime/x86_linux/port.h"
#include "runtime/x86_linux/recipe.h"
#include "runtime/x86_linux/system.h"

static bool is_made;

/* Moves the address on to the next step's, and returns its kind. */
static uint32_t take_step(const uint8_t **recipe, uint32_t *address)
{
    const uint32_t step = varint_take(recipe);
    *address += step >> RECIPE_KIND_BITS;
    return step & ((1U << RECIPE_KIND_BITS) - 1);
}

static void put_kept_bytes(const uint8_t **recipe, uint8_t *text)
{
    const uint8_t *last[RECIPE_REMEMBERED_BYTES];
    for (uint32_t i = 0; i < RECIPE_REMEMBERED_BYTES; i++)
        last[i] = *recipe;
    for (uint32_t address = 0, kind; (kind = take_step(recipe, &address)) != RECIPE_END;) {
        const uint32_t size_bytes = varint_take(recipe);
        const uint8_t *bytes = kind == RECIPE_BYTES ? *recipe : last[size_bytes];
        if (kind == RECIPE_BYTES)
            *recipe += size_bytes;
        if (size_bytes < RECIPE_REMEMBERED_BYTES)
            last[size_bytes] = bytes;
        for (uint32_t i = 0; i < size_bytes; i++)
            text[address++] = bytes[i];
    }
}

static void put_doors(const uint8_t *recipe, uint8_t *text)
{
    recipe_writer_t writer = {(uint64_t)port_setup.base, port_setup.stubs,
                              (uint8_t *)port_origin() + port_setup.stubs};
    for (recipe_door_t door = {0}; (door.kind = take_step(&recipe, &door.address)) != RECIPE_END;) {
        door.operand = door.address;
        if (door.kind == RECIPE_PAD) {
            door.operand = varint_take(&recipe);
        } else if (door.kind == RECIPE_HOP) {
            door.operand += varint_take_difference(&recipe);
            door.kind = take_step(&recipe, &door.address);
        }
        recipe_put_door(&writer, &door, text + door.address, text + door.operand);
    }
}

/* One request for all pages is quicker than a fault on each. Older kernels refuse it. */
static void make_writable(uint64_t start, uint64_t size_bytes)
{
    port_protect(start, size_bytes, PROT_READ | PROT_WRITE);
    system_call3(__NR_madvise, start, size_bytes, MADV_POPULATE_WRITE);
}

uint64_t text_make(void)
{
    if (is_made || !port_setup.recipe)
        return 0;
    is_made = true;
    uint8_t *text = (uint8_t *)port_base();
    const uint64_t start = port_base() - port_base() % LINUX_PAGE_BYTES;
    const uint64_t size_bytes = port_base() + port_setup.text_bytes - start;
    const uint64_t stubs = port_origin() + port_setup.stubs;
    const uint8_t *recipe = (const uint8_t *)port_origin() + port_setup.recipe;
    make_writable(start, size_bytes);
    make_writable(stubs, port_setup.cells - port_setup.stubs);
    __builtin_memset(text + port_setup.left_out, X86_OP_BREAKPOINT,
                     port_setup.text_bytes - port_setup.left_out);
    put_kept_bytes(&recipe, text);
    put_doors(recipe, text);
    port_protect(start, size_bytes, PROT_READ | PROT_EXEC);
    port_protect(stubs, port_setup.cells - port_setup.stubs, PROT_READ | PROT_EXEC);
    return 0;
}
