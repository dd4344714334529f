/* What the check of the output is told by the packer, and by a target. */
#ifndef PACKER_AUDIT_CLAIM_H
#define PACKER_AUDIT_CLAIM_H

#include "formats/image/image.h"
#include "partitioner/elf/binary.h"

typedef enum {
    AUDIT_UNCHECKED,   /* it may change, in a way that the relocation does not tell */
    AUDIT_IN_CODE,     /* decoding the instruction checks it */
    AUDIT_FIRST_HALF,  /* of an address; it is checked with the second */
    AUDIT_SECOND_HALF, /* its symbol is the place of the first */
    AUDIT_ENTRY,       /* it leads to a word that the linker has filled with its symbol's address */
    AUDIT_ADDRESS,
    AUDIT_DISTANCE /* from somewhere in the place's own function or table */
} audit_use_t;

/* What a place holds: these bits of an address or a distance. */
typedef struct {
    uint32_t value, mask;
    audit_use_t use;
} audit_field_t;

typedef struct {
    uint32_t size_bytes;           /* AUDIT_CODE_BYTES for two that make an address between them */
    uint32_t target, loaded_bytes; /* of a literal; 0 for a branch, or a sum with pc */
    bool is_relative, is_branch;
} audit_instruction_t;

enum { AUDIT_CODE_BYTES = 8 };

/* Each function may read four bytes, and decode may read AUDIT_CODE_BYTES. */
typedef struct {
    audit_field_t (*read_field)(uint32_t relocation_type, const uint8_t *place);
    uint32_t (*join_halves)(const uint8_t *first, uint32_t first_address, const uint8_t *second);
    audit_instruction_t (*decode)(const uint8_t *code, uint32_t address);
    bool (*is_fill)(uint8_t byte);
    bool (*is_veneer)(const char *name); /* which the linker made, with no relocations */
    uint32_t unwind_index_type;          /* of a section whose relocations are stale, or 0 */
    uint32_t sum_vector;                 /* that the packer may change to keep a sum, or 0 */
    uint32_t first_plain_vector;         /* those between that and this are reserved */
    bool hooks_by_jumps;   /* a hook jumps to its handler, and a jump may lead to one */
    bool may_lack_mapping; /* so a function is code from its start */
    char mapping_letter;
} audit_port_t;

/* Addresses are those at which it is loaded. */
typedef struct {
    uint32_t address, size_bytes;
    uint32_t new_address, new_bytes;
    uint32_t section; /* its index in the file, or 0 */
    bool is_hole;     /* its bytes are gone, and any new ones are stubs */
} audit_span_t;

typedef struct {
    uint32_t address, size_bytes;
} audit_range_t;

typedef struct {
    const audit_port_t *port;
    const binary_t *binary;
    const image_t *image;       /* for what is in the store, and where the vectors are */
    VECTOR(audit_span_t) spans; /* each section's are together, and rising */
    size_t closing_count;       /* the first ones, which close up; 0 if all addresses stay */
    audit_range_t runtime;
    VECTOR(audit_range_t) redirected; /* code that now leads into the runtime */
    const bytes_t *store;             /* if its units hold the new addresses in the clear */
    bool has_own_vectors;             /* so the firmware's may stay as they are */
} audit_claim_t;

#endif
