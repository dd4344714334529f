/* The packer's side of runtime/squeezed/extras. Each function belongs to one step of packing. */
#ifndef PACKER_SQUEEZED_EXTRAS_H
#define PACKER_SQUEEZED_EXTRAS_H

#include "packer/squeezed/squeezed.h"

/* Stops with an error unless the job's options are those that the plan made room for. */
void extras_check_request(const squeezed_t *squeezed);

/* Adds the objects, and sets `extras_bytes`. It needs only the image. */
void extras_link(squeezed_t *squeezed, const char *family);

/* Their variables go at `address`, and it returns their end. */
uint32_t extras_place_ram(const squeezed_t *squeezed, uint32_t address);

/* The most that is read at once, given the largest unit. */
uint32_t extras_largest_read(const squeezed_t *squeezed, uint32_t unit_bytes);

/* Their constants go at `address`, and are later appended to the runtime. */
void extras_place(const squeezed_t *squeezed, uint32_t address);
void extras_write(squeezed_t *squeezed);

/* Fills in the constants that fragrt.h left blank in the firmware. */
void extras_finish(const squeezed_t *squeezed);

/* Once the first slot is part of the device. */
void extras_check_slots(const squeezed_t *squeezed);

void extras_print(const squeezed_t *squeezed);

#endif
