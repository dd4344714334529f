/* A program's code, cut into blocks: what unit forming sees of any ISA. Addresses are offsets from
 * `base`. A block is a body that runs the same anywhere, then at most one instruction that ends it.
 */
#ifndef PARTITIONER_PROGRAM_H
#define PARTITIONER_PROGRAM_H

#include "formats/image/image.h"
#include "formats/profile/profile.h"
#include "formats/profile/witness.h"
#include "partitioner/elf/binary.h"

#define NO_BLOCK UINT32_MAX

/* Any block, with its records and stubs, fits the smallest limit on the size of a unit. */
enum { BLOCK_MAX_BODY_BYTES = 96, UNIT_MIN_LIMIT_BYTES = 160 };

/* An image that is only for buffers of this size or more favours speed. */
enum { ROOMY_BUFFER_BYTES = 128 << 10 };

typedef enum {
    END_FALL,
    END_JUMP,
    END_BRANCH, /* conditional */
    END_CALL,
    END_CALL_INDIRECT,
    END_JUMP_INDIRECT,
    END_RETURN,
    END_STOP /* the body traps */
} block_end_t;

enum {
    BLOCK_ENTRY = 1,         /* may be reached by its address, so it has a record */
    BLOCK_AFTER_PADDING = 2, /* only no-ops lie between it and the block before */
    BLOCK_ISA_FLAG = 4       /* this bit and those above are the back end's */
};

typedef struct {
    uint32_t address;
    uint32_t target; /* address that a jump, branch or call leads to; may be inside its block */
    uint32_t target_block, next_block; /* NO_BLOCK if there is none, or it is not paged */
    uint32_t function;
    uint32_t first_patch; /* in `patches` */
    uint8_t patch_count;
    uint8_t size_bytes, body_bytes;
    uint8_t end, flags;
} block_t;

typedef struct {
    uint32_t address;
    const char *name; /* "" if it has none */
} function_t;

typedef struct {
    uint32_t address, size_bytes;
    const char *reason;
} resident_t;

typedef struct isa isa_t;

typedef struct {
    binary_t *binary;
    const isa_t *isa;
    uint64_t base, gate_address;
    uint32_t text_bytes;
    uint8_t *text;
    bool favours_speed;           /* units may take a few more bytes to run faster */
    VECTOR(block_t) blocks;       /* the paged code, by address */
    VECTOR(function_t) functions; /* by address; the first is at 0 */
    VECTOR(resident_t) residents; /* by address */
    sightings_t sightings;        /* of all its own profiles */
    VECTOR(image_door_t) doors;   /* by address */
    bytes_t patches; /* offsets into blocks' bodies of operands that depend on where they run */
    u32s_t kept; /* addresses of the functions that must stay resident, with all that they call */
    bool is_migrated; /* its image is an earlier release's, whose blocks should stay as they were */
    uint32_t most_buffer_bytes; /* that its image is for; 0 if that is not known */
    bool keeps_old_units;       /* and its units too, whatever its blocks are */
    profile_t *const *profiles; /* only while it is analysed */
    size_t profile_count;
    void *isa_data;
} program_t;

/* Fills in each block's function, target block and next block. */
void program_link_blocks(program_t *program);

/* Addresses must rise from call to call. */
void program_list_resident(program_t *program, uint32_t address, uint32_t size_bytes,
                           const char *reason);

uint32_t program_block_at(const program_t *program, uint32_t address);
uint32_t program_function_at(const program_t *program, uint32_t address);

/* Zeros stand for bytes that the file does not have. */
uint64_t program_read(const program_t *program, uint32_t absolute, uint32_t size_bytes);

static inline uint32_t program_absolute(const program_t *program, uint32_t address)
{
    return (uint32_t)program->base + address;
}

static inline uint32_t program_function_end(const program_t *program, uint32_t function)
{
    return function + 1 < program->functions.count ? program->functions.items[function + 1].address
                                                   : program->text_bytes;
}

static inline bool block_has_target(const block_t *block)
{
    return block->end == END_JUMP || block->end == END_BRANCH || block->end == END_CALL;
}

static inline bool block_falls(const block_t *block)
{
    return block->end == END_FALL || block->end == END_BRANCH;
}

static inline bool block_calls(const block_t *block)
{
    return block->end == END_CALL || block->end == END_CALL_INDIRECT;
}

/* Whether the paged code that runs next may be reached through its address. */
static inline bool block_leaves_by_address(const block_t *block)
{
    if (!block_has_target(block) && !block_falls(block))
        return true;
    return (block_has_target(block) && block->target_block == NO_BLOCK) ||
           (block_falls(block) && block->next_block == NO_BLOCK);
}

#endif
