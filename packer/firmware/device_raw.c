/* Raw and Intel HEX files, for programmers that take no ELF. In a raw file the gaps in flash are as
 * if erased. A HEX file leaves them out, and has the records that objcopy would write. */
#include <stdio.h>
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "packer/firmware/device_formats.h"

enum { ERASED = 0xff, HEX_LINE_BYTES = 16, HEX_PAGE_BYTES = 1 << 16 };
enum { HEX_DATA, HEX_END, HEX_SEGMENT, HEX_SEGMENT_START, HEX_PAGE, HEX_START };
enum { HEX_SEGMENTS_BYTES = 1 << 20 };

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

typedef struct {
    bytes_t text;
    uint32_t segment, page; /* what the last records of those kinds add to an address */
} hex_t;

static void put_number(hex_t *hex, uint8_t type, uint32_t value, uint32_t size_bytes)
{
    const uint8_t bytes[] = {(uint8_t)(value >> 24), (uint8_t)(value >> 16), (uint8_t)(value >> 8),
                             (uint8_t)value};
    put_line(&hex->text, type, 0, bytes + sizeof bytes - size_bytes, size_bytes);
}

/* Addresses only rise. The first megabyte is reached by segments. */
static void turn_to(hex_t *hex, uint32_t address)
{
    const uint32_t page = address - address % HEX_PAGE_BYTES;
    if (page == hex->segment + hex->page)
        return;
    if (address < HEX_SEGMENTS_BYTES || hex->segment) {
        hex->segment = address < HEX_SEGMENTS_BYTES ? page : 0;
        put_number(hex, HEX_SEGMENT, hex->segment >> 4, 2);
    }
    if (address >= HEX_SEGMENTS_BYTES) {
        hex->page = page;
        put_number(hex, HEX_PAGE, page >> 16, 2);
    }
}

static void put_stretch(hex_t *hex, const stretch_t *stretch)
{
    for (uint32_t done = 0; done < stretch->size_bytes;) {
        const uint32_t address = stretch->load_address + done;
        const uint32_t room_bytes = MIN(HEX_LINE_BYTES, HEX_PAGE_BYTES - address % HEX_PAGE_BYTES);
        const uint32_t count = MIN(stretch->size_bytes - done, room_bytes);
        turn_to(hex, address);
        put_line(&hex->text, HEX_DATA, address, stretch->bytes + done, count);
        done += count;
    }
}

static void stage_hex(hex_t *hex, uint32_t entry, const char *path)
{
    if (entry >= HEX_SEGMENTS_BYTES)
        put_number(hex, HEX_START, entry, 4);
    else if (entry)
        put_number(hex, HEX_SEGMENT_START, entry / HEX_PAGE_BYTES << 28 | entry % HEX_PAGE_BYTES,
                   4);
    put_line(&hex->text, HEX_END, 0, NULL, 0);
    output_stage(path, hex->text.items, hex->text.count, false);
    free(hex->text.items);
}

static int by_load_address(const void *a, const void *b)
{
    return COMPARE(((const stretch_t *)a)->load_address, ((const stretch_t *)b)->load_address);
}

void device_write_hex(const device_t *device, const char *flash_path, const char *store_path)
{
    const size_t count = device->stretches.count;
    stretch_t *stretches = COPY(device->stretches.items, count);
    memory_sort(stretches, count, sizeof *stretches, by_load_address);
    hex_t flash = {0};
    hex_t store = {0};
    for (size_t i = 0; i < count; i++)
        if (stretches[i].kind != STRETCH_RAM)
            put_stretch(stretch_is_store(&stretches[i]) ? &store : &flash, &stretches[i]);
    stage_hex(&flash, device->entry, flash_path);
    stage_hex(&store, 0, store_path);
    free(stretches);
}
