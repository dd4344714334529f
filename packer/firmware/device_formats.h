/* The kinds of file that a device image is written as. Each function stages its files. */
#ifndef PACKER_FIRMWARE_DEVICE_FORMATS_H
#define PACKER_FIRMWARE_DEVICE_FORMATS_H

#include "packer/firmware/device.h"

void device_write_elf(const device_t *device, const char *path);
void device_write_raw(const device_t *device, const char *flash_path, const char *store_path);
void device_write_hex(const device_t *device, const char *flash_path, const char *store_path);
void device_write_uf2(const device_t *device, const char *flash_path, const char *store_path);

#endif
