/* A back end: all that the partitioner knows of one instruction set. */
#ifndef PARTITIONER_ISA_H
#define PARTITIONER_ISA_H

#include "formats/image/image_squeeze.h"
#include "partitioner/elf/veneers.h"
#include "partitioner/program.h"
#include "partitioner/tracing.h"

#define NO_MEMBER UINT32_MAX

/* A block as part of a unit. */
typedef struct {
    uint32_t block;
    bool copy; /* its original is in another unit */
} member_t;

/* A place in a unit's code where the token of `address` goes. */
typedef struct {
    uint32_t at, address;
    uint32_t block;  /* NO_BLOCK for an address that is not paged */
    uint32_t member; /* NO_MEMBER unless it leads into this unit */
} token_use_t;

/* A place where the record of `address` goes. */
typedef struct {
    uint32_t at, address;
    bool chained; /* the code of `address` follows it; otherwise it is only a call's operand */
} record_use_t;

/* One unit on its way into an image. The back end leaves room for tokens and records. */
typedef struct {
    const program_t *program;
    image_shape_t shape;
    const member_t *members; /* in layout order */
    uint32_t member_count;
    uint32_t *member_of; /* for each block of the program: its index here, or NO_MEMBER */
    /* What the back end fills in. The code starts with room for the unit's own record. */
    bytes_t code;
    u32s_t offsets;     /* of each member's body */
    u32s_t relocations; /* rising */
    VECTOR(token_use_t) tokens;
    VECTOR(record_use_t) records; /* rising */
    squeeze_fixups_t fixups;      /* under a flash budget, in place of those three */
} draft_t;

/* The member that a direct edge from `from` to the block `to` leads to, if it stays in the unit. */
static inline uint32_t draft_member(const draft_t *draft, const block_t *from, uint32_t to)
{
    const uint32_t member = to == NO_BLOCK ? NO_MEMBER : draft->member_of[to];
    if (member != NO_MEMBER && draft->members[member].copy && block_leaves_by_address(from))
        return NO_MEMBER;
    return member;
}

struct isa {
    format_isa_t id;
    uint16_t machine;
    uint8_t elf_class;
    uint32_t image_version; /* that it writes */
    bool has_room_to_spare; /* for a larger runtime */
    bool has_wide_records;  /* and tokens of 4 bytes */
    uint32_t max_unit_bytes;
    uint32_t header_bytes; /* that a typical unit has, beside its record */
    /* Optional. prepare may edit the binary's sections and symbols before the text is gathered;
     * release frees the program's `isa_data`. */
    void (*prepare)(binary_t *binary);
    void (*release)(program_t *program);
    /* Fills in the program's gate address, blocks, functions, residents, doors and patches.
     * `executed` lists addresses where an instruction is known to start. */
    void (*analyse)(program_t *program, const u32s_t *executed);
    void (*encode)(draft_t *draft);
    /* Typical bytes in a unit, for grouping to estimate with: of a block whose successors are all
     * in its unit, and of one more way out of the unit. */
    uint32_t (*block_bytes)(const block_t *block, const image_shape_t *shape);
    uint32_t (*exit_bytes)(const block_t *block, const image_shape_t *shape);
    const veneers_t *veneers; /* NULL if calls reach everywhere */
    /* For recording firmware: the QEMU that runs it; the size, at most 4, of the instruction at
     * `code`; and whether the one that fills `code` is a branch, a call or a return. */
    const char *emulator;
    uint32_t (*instruction_bytes)(const uint8_t code[4]);
    bool (*ends_fragment)(const uint8_t *code, uint32_t size_bytes);
    const tracing_t *tracing;
    /* Optional: adds the tagged parts to an image whose shape is settled. */
    void (*add_parts)(image_t *image, const program_t *program);
    /* The back end for a flash budget, if any; itself if it has no other mode. The second is
     * optional, and says whether a program can be packed only so. */
    const isa_t *squeezed;
    bool (*needs_budget)(const binary_t *binary);
};

#endif
