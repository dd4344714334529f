/* The steps of packing a squeezed firmware, in their order. */
#ifndef PACKER_SQUEEZED_STEPS_H
#define PACKER_SQUEEZED_STEPS_H

#include "packer/squeezed/squeezed.h"

/* runtime.c. The first returns how much flash the runtime takes, with its stubs and tables. */
uint32_t squeezed_open_runtime(squeezed_t *squeezed);
void squeezed_place_runtime(squeezed_t *squeezed);

/* link.c */
void squeezed_make_store(squeezed_t *squeezed);

/* store.c: names the store, encrypts it if there is a key, and gives it its header. */
void squeezed_finish_store(squeezed_t *squeezed);

/* runtime.c */
void squeezed_write_runtime(squeezed_t *squeezed);

/* link.c */
void squeezed_close_up(squeezed_t *squeezed);

/* preloads.c */
void squeezed_list_preloads(const squeezed_t *squeezed);

/* elf.c: stages the file. */
void squeezed_write_elf(const squeezed_t *squeezed);

/* map.c */
void squeezed_print_map(const squeezed_t *squeezed);

/* claim.c, once all is laid out. */
audit_claim_t squeezed_claim(const squeezed_t *squeezed);

#endif
