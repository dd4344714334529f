/* Packs firmware that was planned for a flash budget. */
#ifndef PACKER_SQUEEZED_PACK_H
#define PACKER_SQUEEZED_PACK_H

#include "packer/squeezed/squeezed.h"

void pack_squeezed(const pack_job_t *job, const squeezed_port_t *port);

/* The most flash that the runtime can take for an image, with its stubs and tables. */
uint32_t pack_squeezed_runtime_bytes(const image_t *image, const squeezed_port_t *port);

/* Of each unit of an image with compression, as they would be packed. */
u32s_t pack_squeezed_stored_bytes(const pack_job_t *job, const squeezed_port_t *port);

#endif
