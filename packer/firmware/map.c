/* The memory map that fragpack prints for firmware. */
#include <stdio.h>
#include <string.h>

#include "packer/firmware/space.h"
#include "packer/firmware/steps.h"

static void print_row(const char *name, size_t size_bytes, const char *note)
{
    printf("  %-16s %8zu bytes%s%s\n", name, size_bytes, *note ? "  " : "", note);
}

static void print_residents(const image_t *image)
{
    printf("Resident\n");
    for (size_t i = 0; i < image->residents.count;) {
        const image_resident_t *first = &image->residents.items[i];
        uint32_t size_bytes = 0;
        for (;
             i < image->residents.count && image->residents.items[i].function == first->function &&
             image->residents.items[i].reason == first->reason;
             i++)
            size_bytes += image->residents.items[i].size_bytes;
        if (strcmp(image_name(image, first->reason), IMAGE_SWITCH_TABLE) != 0)
            printf("  0x%08jx %6u bytes  %s: %s\n", (uintmax_t)(image->base + first->address),
                   size_bytes, image_name(image, first->function),
                   image_name(image, first->reason));
    }
}

static void print_notes(const firmware_t *firmware, const char *note)
{
    const binary_t *binary = firmware->job->binary;
    if (note)
        printf("note: %s\n", note);
    if (firmware->device.flash_end > flash_end(firmware))
        printf("note: data in .text keeps its address, so flash ends late; link .rodata and other "
               "data before .text\n");
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->defined && symbol->size_bytes > 0 &&
            symbol->address - firmware->image->base >= firmware->image->text_bytes) {
            printf("note: code outside .text, such as %s, is left alone; it may call .text by "
                   "name, but not through a pointer\n",
                   symbol->name);
            return;
        }
    }
}

void firmware_print_map(const firmware_t *firmware, const char *processor, const char *note)
{
    const device_t *device = &firmware->device;
    const image_t *image = firmware->image;
    const firmware_setup_t *setup = &firmware->setup;
    const uint32_t variable_bytes = space_variable_bytes(device);
    uint32_t largest_bytes = 0;
    for (size_t i = 0; i < image->units.count; i++)
        largest_bytes = MAX(largest_bytes, image->units.items[i].code_bytes);
    printf("%s, for %s\n", firmware->job->output_path, processor);
    printf("Flash at 0x%08x: %ju bytes before, %u after\n", device->flash_start,
           (uintmax_t)(firmware->device.original_end - device->flash_start),
           device->flash_end - device->flash_start);
    print_row("runtime code", firmware->runtime_sizes.code_bytes, "");
    print_row("runtime tables",
              sizeof *setup + firmware->entry_bytes + firmware->vector_bytes +
                  (image_is_folded(image) ? image->tables.count : 0),
              "settings, vectors and ways into resident code");
    if (!firmware->job->thin)
        print_row("store index", firmware->index_bytes, "so that a unit takes one read");
    if (image_is_compressed(image))
        print_row("decoder tables", image->tables.count, "");
    print_row("resident code", firmware->resident_bytes, "as rewritten");
    print_row("switch tables", image->remains->moved_tables.count, "");
    printf("RAM: %u bytes before, %u after, with %u at 0x%08x\n", variable_bytes,
           variable_bytes + firmware->ram_bytes, firmware->ram_bytes, firmware->job->ram_address);
    print_row("runtime RAM", firmware->ram_bytes - setup->buffer_bytes, "");
    print_row("code buffer", setup->buffer_bytes, "");
    if (firmware->job->thin)
        thin_print(firmware->job->thin);
    else
        printf("Store at 0x%08x: %zu bytes, %s\n", setup->store, firmware->store.count,
               setup->read ? "through fragrt_read" : "read as memory");
    print_row("paged code", image->payload.count,
              image_is_compressed(image) ? "as compressed"
              : image_is_folded(image)   ? "as folded"
                                         : "as rewritten");
    if (!firmware->job->thin)
        print_row("directory", firmware->directory_bytes, "");
    print_row("largest unit", largest_bytes, "interrupts wait while one loads");
    print_residents(image);
    print_notes(firmware, note);
}
