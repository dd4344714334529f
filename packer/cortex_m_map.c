/* Where everything goes in the device's memory: the checks that it all fits, and the map. */
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "packer/cortex_m.h"

/* What is loaded this near to the text is taken to be in the same flash. */
enum { FLASH_REACH_BYTES = 1 << 21 };
enum { CODE_REGION_END = 0x40000000, EXTERNAL_RAM = 0x60000000 };

static const char *path_of(const firmware_t *firmware)
{
    return firmware->job->binary->path;
}

static uint64_t text_end(const firmware_t *firmware)
{
    return firmware->program->base + firmware->program->text_bytes;
}

void cortex_m_check_text_is_last(const firmware_t *firmware)
{
    const binary_t *binary = firmware->program->binary;
    const section_t *text = binary_section_named(binary, ".text");
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        const uint32_t load = binary_load_address(binary, section);
        if (!section->executable && load > text->address &&
            load < text_end(firmware) + FLASH_REACH_BYTES)
            fail("%s: .text must come last in flash, but %s%s follows it at 0x%x; in the link "
                 "script, "
                 "move .text after it",
                 path_of(firmware), load == section->address ? "" : "the initial image of ",
                 section->name, load);
    }
    if (text_end(firmware) > CORTEX_M_FOREIGN_BIAS)
        fail("%s: its .text is where no Cortex-M runs code; link it for the chip's flash",
             path_of(firmware));
}

static void add_stretch(firmware_t *firmware, const char *name, stretch_kind_t kind,
                        uint32_t address, size_t size_bytes, const uint8_t *bytes)
{
    if (size_bytes > UINT32_MAX - address)
        fail("%s: %s needs %zu bytes from 0x%x, past the end of memory; give a lower address",
             path_of(firmware), name, size_bytes, address);
    PUSH(firmware->device.stretches, (stretch_t){name, kind, address, address, (uint32_t)size_bytes,
                                                 bytes, bytes == firmware->flash.items});
}

/* Of a section of code only the data stays. The rest is wiped from the file too. */
static void add_kept_data(firmware_t *firmware, const section_t *section, uint8_t *bytes)
{
    const survey_t *survey = firmware->survey;
    uint32_t wiped = 0;
    for (size_t i = 0; i < survey->kept.count; i++) {
        const uint64_t start = program_absolute(firmware->program, survey->kept.items[i].address);
        const uint64_t first = MAX(start, section->address);
        const uint64_t end =
            MIN(start + survey->kept.items[i].size_bytes, section->address + section->size_bytes);
        if (first >= end)
            continue;
        memset(bytes + wiped, 0, first - section->address - wiped);
        wiped = (uint32_t)(end - section->address);
        add_stretch(firmware, ".fragrt.data", STRETCH_FLASH, (uint32_t)first, end - first,
                    bytes + (first - section->address));
    }
    memset(bytes + wiped, 0, section->size_bytes - wiped);
}

static void add_sections(firmware_t *firmware)
{
    const binary_t *binary = firmware->program->binary;
    for (size_t i = 0; i < binary->sections.count; i++) {
        const section_t *section = &binary->sections.items[i];
        uint8_t *bytes = firmware->device.file.items + (section->bytes - binary->file.items);
        if (section->executable)
            add_kept_data(firmware, section, bytes);
        else
            PUSH(firmware->device.stretches,
                 (stretch_t){section->name, STRETCH_ORIGINAL, (uint32_t)section->address,
                             binary_load_address(binary, section), (uint32_t)section->size_bytes,
                             bytes, false});
    }
}

static bool overlap(uint64_t first, uint64_t first_bytes, uint64_t second, uint64_t second_bytes)
{
    return first < second + second_bytes && second < first + first_bytes;
}

/* Adds up the sections that take RAM, and returns the name of one at a place, or NULL. */
static const char *variables_in(const firmware_t *firmware, uint32_t address, uint32_t size_bytes,
                                uint32_t *total_bytes)
{
    const binary_t *binary = firmware->program->binary;
    const char *found = NULL;
    for (Elf_Scn *scn = elf_nextscn(binary->elf, NULL); scn; scn = elf_nextscn(binary->elf, scn)) {
        const Elf32_Shdr *section = elf32_getshdr(scn);
        const bool is_in_flash = section->sh_addr >= firmware->device.flash_start &&
                                 section->sh_addr < text_end(firmware);
        if (!(section->sh_flags & SHF_ALLOC) || section->sh_size == 0 || is_in_flash)
            continue;
        *total_bytes += section->sh_size;
        if (overlap(address, size_bytes, section->sh_addr, section->sh_size)) {
            const char *name = elf_strptr(binary->elf, binary->header.e_shstrndx, section->sh_name);
            found = name ? name : "a section";
        }
    }
    return found;
}

/* The name of what is already at a place, or NULL. */
static const char *occupant(const firmware_t *firmware, uint32_t address, uint32_t size_bytes)
{
    uint32_t total_bytes = 0;
    for (size_t i = 0; i < firmware->device.stretches.count; i++) {
        const stretch_t *stretch = &firmware->device.stretches.items[i];
        if (overlap(address, size_bytes, stretch->load_address, stretch->size_bytes))
            return stretch->name;
    }
    return variables_in(firmware, address, size_bytes, &total_bytes);
}

static void require_free(const firmware_t *firmware, const char *option, uint32_t address,
                         uint32_t size_bytes)
{
    const char *name = occupant(firmware, address, size_bytes);
    const uint32_t stack_top =
        (uint32_t)program_read(firmware->program, firmware->survey->vectors, 4);
    if (name)
        fail("%s: the %u bytes at %s 0x%x overlap %s; give an address that nothing else uses",
             path_of(firmware), size_bytes, option, address, name);
    if (overlap(address, size_bytes, stack_top - 1, 1))
        fail("%s: the %u bytes at %s 0x%x overlap the stack, which grows down from 0x%x; give "
             "another address, or lower the stack in the link script",
             path_of(firmware), size_bytes, option, address, stack_top);
}

static void add_ram(firmware_t *firmware)
{
    const uint32_t ram = firmware->job->ram_address;
    const uint64_t end = (uint64_t)ram + firmware->ram_bytes;
    if (end > CORTEX_M_FOREIGN_BIAS ||
        overlap(ram, firmware->ram_bytes, CODE_REGION_END, EXTERNAL_RAM - CODE_REGION_END))
        fail("%s: a Cortex-M cannot run code from --ram 0x%x; give an address in its SRAM",
             path_of(firmware), ram);
    require_free(firmware, "--ram", ram, firmware->ram_bytes);
    if (overlap(ram, firmware->ram_bytes, firmware->program->base,
                firmware->program->text_bytes + 2))
        fail(
            "%s: the %u bytes at --ram 0x%x overlap the addresses of .text; give an address in RAM",
            path_of(firmware), firmware->ram_bytes, ram);
    add_stretch(firmware, ".fragrt.ram", STRETCH_RAM, ram, firmware->ram_bytes, NULL);
}

/* A store behind fragrt_read has addresses of its own. The ELF file loads it if there is room. */
static void add_store(firmware_t *firmware)
{
    const uint32_t address = firmware->job->store_address;
    const uint32_t size_bytes = (uint32_t)firmware->store.count;
    if (!firmware->setup.read && address % 4 != 0)
        fail_usage("--store 0x%x: a store that is read as memory must be at a multiple of 4",
                   address);
    if (!firmware->setup.read)
        require_free(firmware, "--store", address, size_bytes);
    add_stretch(firmware, ".fragrt.store",
                occupant(firmware, address, size_bytes) ? STRETCH_FAR_STORE : STRETCH_STORE,
                address, size_bytes, firmware->store.items);
}

static void find_flash(firmware_t *firmware)
{
    device_t *device = &firmware->device;
    device->flash_start = firmware->survey->flash_start;
    device->flash_end = device->flash_start + (uint32_t)firmware->flash.count;
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        if (stretch->load_address < text_end(firmware) &&
            (uint64_t)stretch->load_address + FLASH_REACH_BYTES > firmware->program->base) {
            device->flash_start = MIN(device->flash_start, stretch->load_address);
            device->flash_end = MAX(device->flash_end, stretch->load_address + stretch->size_bytes);
        }
    }
}

void cortex_m_lay_out(firmware_t *firmware)
{
    const uint32_t start = firmware->survey->flash_start;
    add_sections(firmware);
    find_flash(firmware);
    const char *name = occupant(firmware, start, (uint32_t)firmware->flash.count);
    if (name)
        fail("%s: the runtime's %zu bytes at 0x%x overlap %s; move that in the link script",
             path_of(firmware), firmware->flash.count, start, name);
    add_stretch(firmware, ".fragrt", STRETCH_FLASH, start, firmware->flash.count,
                firmware->flash.items);
    add_ram(firmware);
    if (!firmware->job->thin)
        add_store(firmware);
}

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

/* The survey follows calls from code in RAM only through the linker's veneers. */
static void print_notes(const firmware_t *firmware)
{
    const binary_t *binary = firmware->program->binary;
    const survey_t *survey = firmware->survey;
    if (survey->stores_vtor && !thumb_is_wide(survey))
        printf("note: the firmware seems to set VTOR, so it needs a processor that has one; a "
               "Cortex-M0 has none\n");
    if (firmware->device.flash_end > survey->flash_start + firmware->flash.count)
        printf("note: data in .text keeps its address, so flash ends late; link .rodata and other "
               "data before .text\n");
    for (size_t i = 0; i < binary->symbols.count; i++) {
        const symbol_t *symbol = &binary->symbols.items[i];
        if (symbol->type == STT_FUNC && symbol->defined && symbol->size_bytes > 0 &&
            symbol->address - firmware->program->base >= firmware->program->text_bytes) {
            printf("note: code outside .text, such as %s, is left alone; it may call .text by "
                   "name, but not through a pointer\n",
                   symbol->name);
            return;
        }
    }
}

void cortex_m_print_map(const firmware_t *firmware)
{
    const device_t *device = &firmware->device;
    const image_t *image = firmware->job->image;
    const cortex_m_setup_t *setup = &firmware->setup;
    uint32_t variable_bytes = 0;
    uint32_t largest_bytes = 0;
    variables_in(firmware, 0, 0, &variable_bytes);
    for (size_t i = 0; i < image->units.count; i++)
        largest_bytes = MAX(largest_bytes, image->units.items[i].code_bytes);
    printf("%s, for %s\n", firmware->job->output_path,
           thumb_is_wide(firmware->survey) ? "ARMv7-M" : "ARMv6-M");
    printf("Flash at 0x%08x: %ju bytes before, %u after\n", device->flash_start,
           (uintmax_t)(text_end(firmware) - device->flash_start),
           device->flash_end - device->flash_start);
    print_row("runtime code", firmware->runtime.code.count, "");
    print_row("runtime tables", sizeof *setup + firmware->entry_bytes + firmware->vector_bytes,
              "settings, vectors and ways into resident code");
    if (image->tables.count > 0)
        print_row("decoder tables", image->tables.count, "");
    print_row("resident code", firmware->resident_bytes, "as rewritten");
    print_row("switch tables", firmware->survey->moved_tables.count, "");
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
              image->tables.count > 0 ? "as compressed" : "as rewritten");
    print_row("largest unit", largest_bytes, "interrupts wait while one loads");
    print_residents(image);
    print_notes(firmware);
}
