/* Adds loaded segments to a 64-bit ELF executable without moving anything in its memory. */
#ifndef PACKER_X86_LINUX_ELF_GROW_H
#define PACKER_X86_LINUX_ELF_GROW_H

#include "partitioner/elf/binary.h"

/* Each gets a section too, so that strip keeps it. Addresses start a page, above all others. */
typedef struct {
    const char *name, *zeros_name; /* of the sections for `bytes` and for the rest of its memory */
    uint64_t address, memory_bytes;
    const bytes_t *bytes;
    uint32_t flags;
    size_t unwind_index_at; /* unless 0, the bytes from here on replace .eh_frame_hdr */
} new_segment_t;

/* The protection that a program with too few spare headers had to give up. */
typedef struct {
    bool separate_code, stack_header, relro;
} elf_losses_t;

/* Changes `file`, a copy of the binary's. */
elf_losses_t elf_grow(bytes_t *file, const binary_t *binary, const new_segment_t *added,
                      size_t count, uint64_t entry);

#endif
