#include "packer/firmware/device.h"

#include <string.h>

#include "common/fail.h"

device_t device_of(const binary_t *binary)
{
    device_t device = {.binary = binary};
    bytes_append(&device.file, binary->file.items, binary->file.count);
    return device;
}

void device_free(device_t *device)
{
    free(device->file.items);
    audit_claim_free(&device->claim);
    free(device->stretches.items);
    free(device->symbols.items);
}

uint8_t *device_bytes_at(const device_t *device, uint64_t address, uint64_t size_bytes)
{
    const uint8_t *bytes = binary_bytes_at(device->binary, address, size_bytes);
    return bytes ? device->file.items + (bytes - device->binary->file.items) : NULL;
}

void device_add(device_t *device, const char *name, stretch_kind_t kind, uint32_t address,
                size_t size_bytes, const uint8_t *bytes)
{
    if (size_bytes > UINT32_MAX - address)
        fail("%s: %s needs %zu bytes from 0x%x, past the end of memory; give a lower address",
             device->binary->path, name, size_bytes, address);
    PUSH(device->stretches,
         (stretch_t){name, kind, address, address, (uint32_t)size_bytes, bytes, false});
}

void device_keep(device_t *device, const section_t *section)
{
    const binary_t *binary = device->binary;
    PUSH(device->stretches,
         (stretch_t){section->name, STRETCH_ORIGINAL, (uint32_t)section->address,
                     binary_load_address(binary, section), (uint32_t)section->size_bytes,
                     device->file.items + (section->bytes - binary->file.items), false});
}

uint32_t device_put_own_name(bytes_t *names, const char *name)
{
    static const char prefix[] = "fragrt_";
    const uint32_t offset = (uint32_t)names->count;
    if (name[0] != '$' && strncmp(name, prefix, strlen(prefix)) != 0 &&
        strncmp(name, "port_", strlen("port_")) != 0 &&
        strncmp(name, "squeezed_", strlen("squeezed_")) != 0)
        bytes_append(names, prefix, strlen(prefix));
    bytes_append(names, name, strlen(name) + 1);
    return offset;
}
