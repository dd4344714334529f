/* The memory map that fragpack prints for a squeezed firmware. */
#include <stdio.h>

#include "packer/firmware/space.h"
#include "packer/squeezed/extras.h"
#include "packer/squeezed/steps.h"

static void print_row(const char *name, size_t size_bytes, const char *note)
{
    printf("  %-16s %8zu bytes%s%s\n", name, size_bytes, *note ? "  " : "", note);
}

static void print_flash(const squeezed_t *squeezed)
{
    const image_squeeze_t *part = squeezed->part;
    size_t gone_bytes = 0;
    for (size_t i = 0; i < part->flash_count; i++)
        gone_bytes += part->stretches.items[i].kind == SQUEEZE_SKELETON
                          ? part->stretches.items[i].old_bytes
                          : 0;
    print_row("taken out", gone_bytes, "paged code, with its literals");
    print_row("stubs", part->skeletons.count, "and switch tables, in its place");
    print_row("runtime code", squeezed->code_bytes, "");
    print_row("runtime tables", squeezed->runtime.count - squeezed->code_bytes,
              "settings, units and hooks");
}

void squeezed_print_map(const squeezed_t *squeezed)
{
    const device_t *device = &squeezed->device;
    const squeezed_setup_t *setup = &squeezed->setup;
    const uint32_t variable_bytes = space_variable_bytes(device);
    printf("%s, for %s\n", squeezed->job->output_path,
           squeezed->port->processor(squeezed->image->firmware->features));
    printf("Flash at 0x%08x: %u bytes before, %u after\n", device->flash_start,
           device->original_end - device->flash_start, squeezed->closing.end - device->flash_start);
    if (!squeezed->linker) {
        printf("It fits as it is, so it is unchanged and needs no store\n");
        return;
    }
    print_flash(squeezed);
    printf("RAM: %u bytes before, %u after, with %u at 0x%08x%s\n", variable_bytes,
           variable_bytes + (squeezed->has_reset_stub ? squeezed->ram_bytes : 0),
           squeezed->ram_bytes, squeezed->ram_address,
           squeezed->has_reset_stub ? "" : ", in the firmware's array");
    print_row("runtime RAM", squeezed->ram_bytes - setup->buffer_bytes, "");
    print_row("code buffer", setup->buffer_bytes, "");
    if (squeezed->port->print_region)
        squeezed->port->print_region(squeezed);
    if (squeezed->part->inner_bytes > 0) {
        printf("Store in the flash: %u of the runtime tables' bytes, for %u compressed units\n",
               squeezed->part->inner_bytes, setup->unit_count);
        return;
    }
    printf("Store at 0x%08x: %zu bytes, %s\n", squeezed->job->store_address, squeezed->store.count,
           setup->read && setup->read_blocking ? "through fragrt_read_blocking and fragrt_read"
           : setup->read_blocking              ? "through fragrt_read_blocking"
           : setup->read                       ? "through fragrt_read"
                                               : "read as memory");
    printf("  %u units, and %zu handlers that are entered through the runtime\n", setup->unit_count,
           squeezed->part->handlers.count);
    extras_print(squeezed);
}
