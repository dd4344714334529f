/* The RV32 back end's own part in squeezing a firmware, in the order of its passes. */
#ifndef PARTITIONER_RISCV_PASSES_H
#define PARTITIONER_RISCV_PASSES_H

#include "partitioner/isa.h"
#include "partitioner/riscv/decode.h"
#include "partitioner/squeeze/passes.h"

/* steps.c */
extern const survey_isa_t riscv_survey_isa;

/* symbols.c. The first tidies the binary's symbols, and makes functions of the labels that start
 * hand-written code. The second tells the relocations' own table of symbols about those. */
void riscv_prepare_symbols(binary_t *binary);
void riscv_retype_labels(squeeze_t *squeeze);

/* relocations.c: adds the offsets at which a relocation shows an instruction. */
bool riscv_relocates_code(uint32_t type);
void riscv_list_relocated_code(const squeeze_t *squeeze, u32s_t *seeds);

/* traps.c: the same for what may be the slots of a table of traps. */
void riscv_list_slots(const squeeze_t *squeeze, u32s_t *seeds);

/* scan.c: the references and traits that the instructions show, and the processor's features. */
void riscv_scan_code(squeeze_t *squeeze);

/* relocations.c. The first adds the reference of one branch. */
void riscv_add_branch(squeeze_t *squeeze, const loaded_t *section, const riscv_instruction_t *in);
void riscv_follow_relocations(squeeze_t *squeeze);

/* differences.c: those of two labels, which come after the other pointers have been settled. */
void riscv_follow_differences(squeeze_t *squeeze);

/* traps.c */
void riscv_list_vectors(squeeze_t *squeeze);
bool riscv_spins(const squeeze_t *squeeze, uint32_t at); /* for ever, with no way out */

/* scan.c, once there are blocks: keeps both halves of an address if they are in different ones. */
void riscv_keep_parted_pairs(squeeze_t *squeeze);

/* returns.c */
void riscv_find_return_readers(squeeze_t *squeeze);

/* code_reads.c */
void riscv_find_code_reads(squeeze_t *squeeze);

/* scratch.c: chooses the scratch register, and keeps the blocks where it holds a value. */
void riscv_choose_scratch(squeeze_t *squeeze);

/* traps.c: the instruction after reset that the runtime may replace with a jump to itself. */
void riscv_find_reset_place(squeeze_t *squeeze);

/* modes.c, once it is known what is kept. */
void riscv_warn_of_modes(squeeze_t *squeeze);

/* follow.c. Given a routine's instructions, the second says what `reg` holds before one of them,
 * and the third what that one puts in its CSR, if the code just before it shows that. */
void riscv_list_instructions(const squeeze_t *squeeze, uint32_t index, u32s_t *code);
bool riscv_trace_value(const squeeze_t *squeeze, const u32s_t *code, size_t index, uint32_t reg,
                       uint32_t *value);
bool riscv_trace_operand(const squeeze_t *squeeze, const u32s_t *code, size_t index,
                         uint32_t *value);

/* Visits each instruction that reads the value which `holders` have at `address`, or one that is
 * computed from it. Holders are registers, a bit for each. */
typedef struct {
    void (*visit)(void *context, const riscv_instruction_t *in, uint32_t holders);
    void *context;
    bool is_address;
} riscv_search_t;
void riscv_follow(const squeeze_t *squeeze, uint32_t address, uint32_t holders,
                  const riscv_search_t *search);

/* encode.c */
void riscv_encode(draft_t *draft);
uint32_t riscv_block_bytes(const block_t *block, const image_shape_t *shape);
uint32_t riscv_exit_bytes(const block_t *block, const image_shape_t *shape);

/* tracing.c */
extern const tracing_t riscv_tracing;
/* `before` has the instructions that lead up to it, each as a word that starts with its bytes. */
traced_effect_t riscv_effect_of(const riscv_instruction_t *in, const uint32_t *before,
                                uint32_t count);

/* With absolute addresses. Outside the section, which may be NULL, it is illegal. */
static inline riscv_instruction_t riscv_decode_in(const loaded_t *section, uint32_t address)
{
    const uint32_t offset = section ? address - section->address : 0;
    return section && section->bytes && offset < section->size_bytes
               ? riscv_decode(section->bytes + offset, section->size_bytes - offset, address)
               : riscv_decode(NULL, 0, address);
}

static inline riscv_instruction_t riscv_decode_at(const squeeze_t *squeeze, uint32_t address)
{
    const program_t *program = squeeze->program;
    const uint32_t offset = squeeze_offset(squeeze, address);
    return survey_has(squeeze->survey, offset, MARK_CODE)
               ? riscv_decode(program->text + offset, program->text_bytes - offset, address)
               : riscv_decode_in(squeeze_section_at(squeeze, address), address);
}

static inline reference_t riscv_reference(const squeeze_t *squeeze, const loaded_t *section,
                                          uint32_t address, uint32_t kind, role_t role)
{
    return (reference_t){.address = address,
                         .section = (uint32_t)(section - squeeze->sections.items),
                         .anchor = SQUEEZE_NO_ANCHOR,
                         .kind = (uint8_t)kind,
                         .role = (uint8_t)role,
                         .is_short = kind >= RISCV_FIX_FIRST_SHORT};
}

static inline reference_t *riscv_reference_at(const squeeze_t *squeeze, uint32_t address)
{
    const uint32_t index = squeeze_reference_at(squeeze, address);
    return index == NO_REFERENCE ? NULL : &squeeze->references.items[index];
}

/* The block of the instruction there stays in flash. */
static inline void riscv_forbid_miss(const squeeze_t *squeeze, uint32_t address)
{
    if (squeeze_has(squeeze, address, MARK_CODE))
        squeeze->bytes[squeeze_offset(squeeze, address)] |= BYTE_NO_MISS;
}

/* Whether any relocation is at that place. */
bool riscv_is_relocated(const squeeze_t *squeeze, const loaded_t *section, uint32_t address);

#endif
