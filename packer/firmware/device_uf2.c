/* UF2 files, for boot loaders that show as a disk. Most of those take only whole pages of 256
 * bytes, so what is left of a page is filled as if erased. A page that lies wholly in a gap is left
 * out. */
#include <string.h>

#include "common/fail.h"
#include "common/output.h"
#include "formats/base/le.h"
#include "packer/firmware/device_formats.h"

enum { ERASED = 0xff, PAGE_BYTES = 256, BLOCK_BYTES = 512, HAS_FAMILY = 0x2000 };
#define MAGIC_FIRST 0x0a324655U
#define MAGIC_SECOND 0x9e5d5157U
#define MAGIC_LAST 0x0ab16f30U

typedef struct {
    uint32_t address;
    uint8_t bytes[PAGE_BYTES];
} page_t;
typedef VECTOR(page_t) pages_t;

/* Pages are added in rising order. */
static void put_bytes(pages_t *pages, uint32_t start, const uint8_t *bytes, uint32_t size_bytes)
{
    for (uint32_t done = 0, count; done < size_bytes; done += count) {
        const uint32_t offset = (start + done) % PAGE_BYTES;
        const uint32_t address = start + done - offset;
        if (pages->count == 0 || pages->items[pages->count - 1].address != address) {
            PUSH(*pages, (page_t){.address = address});
            memset(pages->items[pages->count - 1].bytes, ERASED, PAGE_BYTES);
        }
        count = MIN(size_bytes - done, PAGE_BYTES - offset);
        memcpy(pages->items[pages->count - 1].bytes + offset, bytes + done, count);
    }
}

static void stage_pages(const device_t *device, const pages_t *pages, const char *path)
{
    bytes_t file = {0};
    for (uint32_t i = 0; i < pages->count; i++) {
        const uint32_t head[] = {MAGIC_FIRST,
                                 MAGIC_SECOND,
                                 device->uf2_family ? HAS_FAMILY : 0,
                                 pages->items[i].address,
                                 PAGE_BYTES,
                                 i,
                                 (uint32_t)pages->count,
                                 device->uf2_family};
        for (size_t word = 0; word < COUNT_OF(head); word++)
            bytes_append_le(&file, head[word], sizeof *head);
        bytes_append(&file, pages->items[i].bytes, PAGE_BYTES);
        bytes_align(&file, BLOCK_BYTES);
        le_put32(file.items + file.count - sizeof *head, MAGIC_LAST);
    }
    output_stage(path, file.items, file.count, false);
    free(file.items);
}

static void require_page(const device_t *device, const char *what, uint32_t address)
{
    if (address % PAGE_BYTES != 0)
        fail("%s: its %s starts at 0x%x, inside a UF2 page of 256 bytes, which would erase what "
             "comes before; move it, or use --hex",
             device->binary->path, what, address);
}

static int by_load_address(const void *a, const void *b)
{
    return COMPARE(((const stretch_t *)a)->load_address, ((const stretch_t *)b)->load_address);
}

void device_write_uf2(const device_t *device, const char *flash_path, const char *store_path)
{
    stretch_t *stretches = COPY(device->stretches.items, device->stretches.count);
    pages_t flash = {0};
    pages_t store = {0};
    require_page(device, "flash", device->flash_start);
    memory_sort(stretches, device->stretches.count, sizeof *stretches, by_load_address);
    for (const stretch_t *it = stretches; it < stretches + device->stretches.count; it++) {
        const bool is_store = stretch_is_store(it);
        if (it->kind == STRETCH_RAM || it->size_bytes == 0)
            continue;
        if (is_store)
            require_page(device, "store", it->load_address);
        put_bytes(is_store ? &store : &flash, it->load_address, it->bytes, it->size_bytes);
    }
    stage_pages(device, &flash, flash_path);
    stage_pages(device, &store, store_path);
    free(stretches);
    free(flash.items);
    free(store.items);
}
