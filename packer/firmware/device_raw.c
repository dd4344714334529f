/* Raw and Intel HEX files, for programmers that take no ELF. Gaps in flash are as if erased. */
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "packer/firmware/device_formats.h"

enum { ERASED = 0xff, HEX_LINE_BYTES = 16, HEX_PAGE_BYTES = 1 << 16 };
enum { HEX_DATA, HEX_END, HEX_PAGE = 4 };

static bool is_in_flash(const device_t *device, const stretch_t *stretch)
{
    return stretch->kind <= STRETCH_FLASH && stretch->load_address >= device->flash_start &&
           stretch->load_address < device->flash_end;
}

static bytes_t flash_of(const device_t *device)
{
    bytes_t flash = {0};
    bytes_append(&flash, NULL, device->flash_end - device->flash_start);
    memset(flash.items, ERASED, flash.count);
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        if (is_in_flash(device, stretch))
            memcpy(flash.items + (stretch->load_address - device->flash_start), stretch->bytes,
                   stretch->size_bytes);
    }
    return flash;
}

static bool is_elsewhere(const device_t *device, const stretch_t *stretch)
{
    return stretch->kind == STRETCH_ORIGINAL && !is_in_flash(device, stretch);
}

void device_write_raw(const device_t *device, const char *flash_path, const char *store_path)
{
    const bytes_t flash = flash_of(device);
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        if (is_elsewhere(device, stretch))
            fail("%s: its %s is loaded at 0x%x, outside flash, which a raw file cannot say; use "
                 "--hex or the ELF file",
                 device->binary->path, stretch->name, stretch->load_address);
        if (stretch_is_store(stretch))
            output_stage(store_path, stretch->bytes, stretch->size_bytes, false);
    }
    output_stage(flash_path, flash.items, flash.count, false);
    free(flash.items);
}

static void put_byte(bytes_t *text, uint8_t byte, uint8_t *sum)
{
    PUSH(*text, (uint8_t) "0123456789ABCDEF"[byte >> 4]);
    PUSH(*text, (uint8_t) "0123456789ABCDEF"[byte & 15]);
    *sum = (uint8_t)(*sum + byte);
}

static void put_line(bytes_t *text, uint8_t type, uint32_t address, const uint8_t *data,
                     uint32_t size_bytes)
{
    const uint8_t head[] = {(uint8_t)size_bytes, (uint8_t)(address >> 8), (uint8_t)address, type};
    uint8_t sum = 0;
    PUSH(*text, ':');
    for (size_t i = 0; i < sizeof head + size_bytes; i++)
        put_byte(text, i < sizeof head ? head[i] : data[i - sizeof head], &sum);
    put_byte(text, (uint8_t)-sum, &sum);
    bytes_append(text, "\r\n", 2);
}

static void put_hex(bytes_t *text, uint32_t start, const uint8_t *bytes, size_t size_bytes)
{
    for (uint32_t done = 0; done < size_bytes;) {
        const uint32_t address = start + done;
        const uint32_t count =
            (uint32_t)MIN(size_bytes - done, HEX_LINE_BYTES - address % HEX_LINE_BYTES);
        const uint8_t page[] = {(uint8_t)(address >> 24), (uint8_t)(address >> 16)};
        if (done == 0 || address % HEX_PAGE_BYTES == 0)
            put_line(text, HEX_PAGE, 0, page, sizeof page);
        put_line(text, HEX_DATA, address, bytes + done, count);
        done += count;
    }
}

static void stage_hex(bytes_t *text, const char *path)
{
    put_line(text, HEX_END, 0, NULL, 0);
    output_stage(path, text->items, text->count, false);
    free(text->items);
}

void device_write_hex(const device_t *device, const char *flash_path, const char *store_path)
{
    const bytes_t flash = flash_of(device);
    bytes_t flash_text = {0};
    bytes_t store_text = {0};
    put_hex(&flash_text, device->flash_start, flash.items, flash.count);
    for (size_t i = 0; i < device->stretches.count; i++) {
        const stretch_t *stretch = &device->stretches.items[i];
        if (stretch_is_store(stretch) || is_elsewhere(device, stretch))
            put_hex(stretch_is_store(stretch) ? &store_text : &flash_text, stretch->load_address,
                    stretch->bytes, stretch->size_bytes);
    }
    stage_hex(&flash_text, flash_path);
    stage_hex(&store_text, store_path);
    free(flash.items);
}
