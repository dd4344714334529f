/* The steps of packing firmware that know no instruction, in their order. */
#ifndef PACKER_FIRMWARE_STEPS_H
#define PACKER_FIRMWARE_STEPS_H

#include "packer/firmware/firmware.h"

/* runtime.c: adds the moved tables and the runtime to flash, and lays out its RAM. */
void firmware_add_runtime(firmware_t *firmware, const char *family, linker_relocate_t *relocate);

/* residents.c. `vector_base` is the runtime's variable that stands for that register. The entries
 * are those of the image and then `more`, and the hooks are found among them. */
void firmware_add_resident_code(firmware_t *firmware, uint32_t vector_base);
void firmware_add_entries(firmware_t *firmware, const firmware_entry_t *more, uint32_t more_count);

/* store.c: does nothing for a thin client. */
void firmware_make_store(firmware_t *firmware);

/* runtime.c: the last change to flash. It adds the decoder's tables, the setup and the symbols. */
void firmware_finish_runtime(firmware_t *firmware);

/* layout.c: gives everything its stretch, or stops with an error. */
void firmware_lay_out(firmware_t *firmware);

/* map.c. `note` is one more for the user, or NULL. */
void firmware_print_map(const firmware_t *firmware, const char *processor, const char *note);

/* claim.c, once all is laid out. */
audit_claim_t firmware_claim(const firmware_t *firmware, const audit_port_t *port);

#endif
