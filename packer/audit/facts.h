/* What the audit reads in the input and the output, for its two checks. */
#ifndef PACKER_AUDIT_FACTS_H
#define PACKER_AUDIT_FACTS_H

#include "packer/audit/claim.h"
#include "partitioner/elf/relocations.h"

/* One set for each byte of a loaded section. */
enum {
    FACT_FUNCTION = 1 << 0, /* a function's symbol covers it */
    FACT_CODE = 1 << 1,     /* by the mapping symbols */
    FACT_OBJECT = 1 << 2,
    FACT_SYMBOL = 1 << 3,  /* one starts here */
    FACT_MAPPED = 1 << 4,  /* and it is the mapping symbol of code */
    FACT_LITERAL = 1 << 5, /* an instruction loads it */
    FACT_PLACE = 1 << 6,   /* it may change, and the check of places looks after it */
    FACT_ENTRY = 1 << 7,   /* a function starts here */
    FACT_BLANK = 1 << 8,   /* an object of fragrt.h, which the packer fills in */
    FACT_VENEER = 1 << 9,
    FACT_UNSIZED = 1 << 10, /* only a function with no size covers it */
    FACT_OVERSHOT = 1 << 11 /* a function's size may cover it by mistake */
};

typedef struct {
    const section_t *section;
    uint32_t load_address;
    uint16_t *facts;
    const audit_span_t *spans;
    size_t span_count;
} audited_t;

typedef struct {
    const audit_claim_t *claim;
    const audit_port_t *port;
    const bytes_t *file;
    VECTOR(Elf32_Phdr) segments; /* of the output, by load address */
    relocations_t linked;
    audited_t *sections; /* by index in the file; `section` is NULL unless it is loaded */
    u32s_t rising;       /* the indexes of those that are */
    uint32_t code_bit;
} audit_t;

audit_t facts_gather(const audit_claim_t *claim, const bytes_t *file);
void facts_free(audit_t *audit);

/* `address` is where the place ran in the input. */
_Noreturn void facts_fail(const audit_t *audit, uint32_t address, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The output's bytes at a load address; NULL unless they lie in one segment. */
const uint8_t *facts_loaded(const audit_t *audit, uint32_t address, uint32_t size_bytes);

/* Each is NULL if there is none. */
const audited_t *facts_section_at(const audit_t *audit, uint32_t address);
const audit_span_t *facts_span_at(const audited_t *section, uint32_t offset);

/* Copies up to four bytes at an offset, as they were and as they are. Returns false in a hole. */
bool facts_read(const audit_t *audit, const audited_t *section, uint32_t offset, uint8_t before[4],
                uint8_t after[4]);

/* The same for an instruction. */
bool facts_read_code(const audit_t *audit, const audited_t *section, uint32_t offset,
                     uint8_t before[AUDIT_CODE_BYTES], uint8_t after[AUDIT_CODE_BYTES]);

/* Whether the runtime has what a hook needs to lead on to a handler: this word, or a jump there. */
bool facts_runtime_holds(const audit_t *audit, uint32_t word);

/* The relocation of a first half at that address, in the section of the second; or NULL. */
const relocation_t *facts_first_half(const audit_t *audit, const relocation_t *second,
                                     uint32_t address);

void facts_mark(const audited_t *section, uint64_t offset, uint64_t size_bytes, unsigned facts);

static inline bool facts_has(const audited_t *section, uint32_t offset, unsigned facts)
{
    return offset < section->section->size_bytes && (section->facts[offset] & facts);
}

static inline bool facts_is_redirected(const audit_claim_t *claim, uint32_t address)
{
    for (size_t i = 0; i < claim->redirected.count; i++)
        if (address - claim->redirected.items[i].address < claim->redirected.items[i].size_bytes)
            return true;
    return false;
}

static inline bool facts_is_in_runtime(const audit_t *audit, uint32_t address)
{
    return address - audit->claim->runtime.address < audit->claim->runtime.size_bytes;
}

#endif
