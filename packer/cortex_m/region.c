/* Before ARMv8-M a region is a power of two, at a multiple of its size, and each eighth of it may
 * be left out. From then on it is any whole lines of 32 bytes that no other region has. Tasks read
 * the runtime's tables as well as its buffer. */
#include "packer/cortex_m/region.h"

#include <stdio.h>

#include "formats/image/thumb_features.h"

enum { LEAST_REGION_BITS = 8, EIGHTHS = 8 };
enum { RASR_ENABLE = 1, RASR_SIZE_BIT = 1, RASR_LEFT_OUT_BIT = 8 };
enum { RASR_CACHED = 3 << 16, RASR_TASKS_ONLY_READ = 2 << 24 };
enum { LINE_BYTES = 32, RBAR_ALL_WRITE = 1 << 1, RLAR_ENABLE = 1 };

static uint64_t shared_bytes(uint64_t start, uint64_t end, uint64_t other, uint64_t other_end)
{
    return MAX(start, other) < MIN(end, other_end) ? MIN(end, other_end) - MAX(start, other) : 0;
}

static uint64_t variable_bytes_in(const squeezed_t *squeezed, uint64_t start, uint64_t end)
{
    const image_squeeze_t *part = squeezed->part;
    uint64_t size_bytes = 0;
    for (Elf_Scn *scn = NULL; (scn = elf_nextscn(squeezed->job->binary->elf, scn));) {
        const Elf32_Shdr *section = elf32_getshdr(scn);
        if ((section->sh_flags & SHF_ALLOC) && (section->sh_flags & SHF_WRITE))
            size_bytes += shared_bytes(start, end, section->sh_addr,
                                       (uint64_t)section->sh_addr + section->sh_size);
    }
    const uint64_t own_bytes =
        shared_bytes(start, end, part->ram_address, (uint64_t)part->ram_address + part->ram_bytes);
    return size_bytes - MIN(own_bytes, size_bytes);
}

static void print_others(const squeezed_t *squeezed, uint64_t start, uint64_t end)
{
    const uint64_t others_bytes = variable_bytes_in(squeezed, start, end);
    if (others_bytes > 0)
        printf("    That would also cover %ju bytes of variables, so for an MPU %s\n",
               (uintmax_t)others_bytes,
               squeezed->has_reset_stub ? "give a rounder --ram"
                                        : "declare the array with FRAGRT_RAM_PROTECTED");
}

/* ARMv8-M has no way to let only privileged code write what tasks can read. */
static void print_lines(const squeezed_t *squeezed)
{
    const uint32_t start = squeezed->ram_address & -(uint32_t)LINE_BYTES;
    const uint32_t last = (squeezed->ram_address + squeezed->ram_bytes - 1) | (LINE_BYTES - 1);
    printf("  With an MPU, let all code read, write and execute 0x%08x to 0x%08x:\n"
           "    a region with RBAR 0x%08x and RLAR 0x%08x, whose attribute 0 is normal memory.\n"
           "    Regions must not overlap, so end or split any other that has these bytes\n",
           start, last, start | RBAR_ALL_WRITE, (last & -(uint32_t)LINE_BYTES) | RLAR_ENABLE);
    print_others(squeezed, start, (uint64_t)last + 1);
}

static void print_eighths(const squeezed_t *squeezed)
{
    const uint64_t first = squeezed->ram_address;
    const uint64_t last = first + squeezed->ram_bytes - 1;
    uint32_t bits = LEAST_REGION_BITS;
    while (first >> bits != last >> bits)
        bits++;
    const uint64_t eighth = ((uint64_t)1 << bits) / EIGHTHS;
    const uint64_t start = first / eighth * eighth;
    const uint64_t end = (last / eighth + 1) * eighth;
    const uint32_t used = (2U << last / eighth % EIGHTHS) - (1U << first / eighth % EIGHTHS);
    const uint32_t attributes = RASR_TASKS_ONLY_READ | RASR_CACHED |
                                (~used & 0xff) << RASR_LEFT_OUT_BIT | (bits - 1) << RASR_SIZE_BIT |
                                RASR_ENABLE;
    printf("  With an MPU, let tasks read and execute, and privileged code also write, 0x%08jx to "
           "0x%08jx:\n    a region of %ju bytes, with RBAR 0x%08jx and RASR 0x%08x\n",
           (uintmax_t)start, (uintmax_t)(end - 1), (uintmax_t)(eighth * EIGHTHS),
           (uintmax_t)(first >> bits << bits), attributes);
    print_others(squeezed, start, end);
}

void cortex_m_print_region(const squeezed_t *squeezed)
{
    if (squeezed->image->firmware->features & THUMB_HAS_V8)
        print_lines(squeezed);
    else
        print_eighths(squeezed);
}
