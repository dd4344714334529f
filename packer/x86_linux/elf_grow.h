/* Adds loaded segments to a 64-bit ELF executable without moving anything in its memory, and
 * leaves the end of its text out of the file. */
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

/* The part of the text that the file can do without, which is to the end of its segment. */
typedef struct {
    uint64_t address; /* 0 if there is none */
    uint64_t saved_bytes;
} elf_tail_t;

/* For the text between these addresses, once `count` segments are added. */
elf_tail_t elf_find_tail(const binary_t *binary, size_t count, uint64_t start, uint64_t end);

/* Changes `file`, a copy of the binary's. `tail` is the address of one to leave out, or 0. */
elf_losses_t elf_grow(bytes_t *file, const binary_t *binary, const new_segment_t *added,
                      size_t count, uint64_t tail, uint64_t entry);

#endif
