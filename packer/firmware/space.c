#include "packer/firmware/space.h"

#include <string.h>

#include "common/fail.h"
#include "common/warn.h"

bool space_overlaps(uint64_t first, uint64_t first_bytes, uint64_t second, uint64_t second_bytes)
{
    return first < second + second_bytes && second < first + first_bytes;
}

/* Adds up the sections that take RAM, and returns the name of one at a place, or NULL. */
static const char *variables_in(const device_t *device, uint32_t address, uint32_t size_bytes,
                                uint32_t *total_bytes)
{
    const binary_t *binary = device->binary;
    const char *found = NULL;
    for (Elf_Scn *scn = elf_nextscn(binary->elf, NULL); scn; scn = elf_nextscn(binary->elf, scn)) {
        const Elf32_Shdr *section = elf32_getshdr(scn);
        const bool is_in_flash =
            section->sh_addr >= device->flash_start && section->sh_addr < device->original_end;
        if (!(section->sh_flags & SHF_ALLOC) || section->sh_size == 0 || is_in_flash)
            continue;
        *total_bytes += section->sh_size;
        if (space_overlaps(address, size_bytes, section->sh_addr, section->sh_size)) {
            const char *name = elf_strptr(binary->elf, binary->header.e_shstrndx, section->sh_name);
            found = name ? name : "a section";
        }
    }
    return found;
}

const char *space_occupant(const device_t *device, uint32_t address, uint32_t size_bytes)
{
    uint32_t total_bytes = 0;
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        if (space_overlaps(address, size_bytes, stretch->load_address, stretch->size_bytes))
            return stretch->name;
    }
    return variables_in(device, address, size_bytes, &total_bytes);
}

void space_require_free(const device_t *device, const char *option, uint32_t address,
                        uint32_t size_bytes)
{
    const char *name = space_occupant(device, address, size_bytes);
    if (name)
        fail("%s: the %u bytes at %s 0x%x overlap %s; give an address that nothing else uses",
             device->binary->path, size_bytes, option, address, name);
    if (device->stack_top && space_overlaps(address, size_bytes, device->stack_top - 1, 1))
        fail("%s: the %u bytes at %s 0x%x overlap the stack, which grows down from 0x%x; give "
             "another address, or lower the stack in the link script",
             device->binary->path, size_bytes, option, address, device->stack_top);
}

uint32_t space_variable_bytes(const device_t *device)
{
    uint32_t total_bytes = 0;
    variables_in(device, 0, 0, &total_bytes);
    return total_bytes;
}

/* A section with another name may only reserve flash. */
static bool has_variables_in(const device_t *device, uint32_t address, uint32_t size_bytes)
{
    const binary_t *binary = device->binary;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(binary->elf, scn));) {
        const Elf32_Shdr *section = elf32_getshdr(scn);
        const char *name = elf_strptr(binary->elf, binary->header.e_shstrndx, section->sh_name);
        if (name && strstr(name, "bss") && section->sh_type == SHT_NOBITS &&
            section->sh_addr - address < size_bytes)
            return true;
    }
    return false;
}

/* How far flash reaches is not known, but it ends before the next variable. Most chips show it
 * below their RAM too. */
static bool may_be_flash(const device_t *device, uint32_t address)
{
    enum { CODE_REGION_BYTES = 1 << 29, REGION_BYTES = 1 << 28 };
    const uint32_t end = device->original_end;
    return address < CODE_REGION_BYTES ||
           (address / REGION_BYTES == device->flash_start / REGION_BYTES &&
            !(address > end && has_variables_in(device, end, address - end)));
}

void space_add_store(device_t *device, uint32_t address, const bytes_t *store, bool is_memory)
{
    const uint32_t size_bytes = (uint32_t)store->count;
    if (is_memory && address % 4 != 0)
        fail_usage("--store 0x%x: a store that is read as memory must be at a multiple of 4",
                   address);
    if (is_memory)
        space_require_free(device, "--store", address, size_bytes);
    const bool is_far = !is_memory && (may_be_flash(device, address) ||
                                       may_be_flash(device, address + size_bytes) ||
                                       space_occupant(device, address, size_bytes));
    device_add(device, ".fragrt.store", is_far ? STRETCH_FAR_STORE : STRETCH_STORE, address,
               size_bytes, store->items);
}

void space_warn_of_growth(const device_t *device, const char *cure)
{
    if (device->flash_end > device->original_end)
        warn_that("%s: flash grows from %u to %u bytes, to end at 0x%x, and may overrun what "
                  "follows it; %s",
                  device->binary->path, device->original_end - device->flash_start,
                  device->flash_end - device->flash_start, device->flash_end, cure);
}
