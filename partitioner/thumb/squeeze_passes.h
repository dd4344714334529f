/* The Thumb back end's own part in squeezing a firmware, in the order of its passes. */
#ifndef PARTITIONER_THUMB_SQUEEZE_PASSES_H
#define PARTITIONER_THUMB_SQUEEZE_PASSES_H

#include "formats/image/thumb_fixups.h"
#include "partitioner/isa.h"
#include "partitioner/squeeze/passes.h"
#include "partitioner/thumb/passes.h"

/* squeeze_relocations.c: adds the offsets at which a relocation shows an instruction. */
void thumb_list_relocated_code(const squeeze_t *squeeze, u32s_t *seeds);

/* squeeze_scan.c: the references and traits that the instructions show. The second adds the
 * reference of one branch. */
void thumb_scan_code(squeeze_t *squeeze);
void thumb_add_branch(squeeze_t *squeeze, const loaded_t *section, const thumb_instruction_t *in);

/* squeeze_v8.c. The first returns why the instruction's function must stay as it is, or NULL. */
const char *thumb_scan_v8(squeeze_t *squeeze, routine_t *routine, const thumb_instruction_t *in);
void thumb_note_imports(const squeeze_t *squeeze);

/* squeeze_distances.c: the words and moves that have no relocation, or that are added to pc. */
void thumb_follow_veneers(squeeze_t *squeeze);
void thumb_follow_relocations(squeeze_t *squeeze); /* squeeze_relocations.c */
void thumb_pair_distances(squeeze_t *squeeze);

/* squeeze_relocations.c, after that: the entries of a global offset table, which have no
 * relocations and which a script may put in any section. */
void thumb_follow_table_entries(squeeze_t *squeeze);

/* squeeze_constants.c. The second forgets those that only look like addresses in the text. */
void thumb_settle_indexed_pointers(squeeze_t *squeeze);
void thumb_drop_numbers(squeeze_t *squeeze);

/* squeeze_call_sites.c, once the pointers are settled. */
void thumb_follow_call_sites(squeeze_t *squeeze);

/* squeeze_vectors.c. The second adds one of another table, if its value is a handler. */
#define THUMB_ANY_VECTOR UINT32_MAX
void thumb_list_vectors(squeeze_t *squeeze);
void thumb_add_vector(squeeze_t *squeeze, uint32_t number, uint32_t value);

/* squeeze_moved_vectors.c */
void thumb_list_moved_vectors(squeeze_t *squeeze);

/* squeeze_returns.c */
void thumb_find_return_readers(squeeze_t *squeeze);

/* squeeze_encode.c */
void thumb_encode_squeezed(draft_t *draft);
void thumb_choose_inner_tables(squeeze_t *squeeze);
uint32_t thumb_squeezed_block_bytes(const block_t *block, const image_shape_t *shape);
uint32_t thumb_squeezed_exit_bytes(const block_t *block, const image_shape_t *shape);

/* With absolute addresses. The address must be in the section. */
static inline thumb_instruction_t thumb_decode_in(const loaded_t *section, uint32_t address)
{
    static const uint8_t trap[] = {0, 0xde};
    const uint32_t room_bytes = section->address + section->size_bytes - address;
    return room_bytes < 2 ? thumb_decode_bytes(trap, 2, address)
                          : thumb_decode_bytes(section->bytes + (address - section->address),
                                               room_bytes, address);
}

static inline reference_t thumb_reference(const squeeze_t *squeeze, const loaded_t *section,
                                          uint32_t address, uint32_t kind, role_t role)
{
    return (reference_t){.address = address,
                         .section = (uint32_t)(section - squeeze->sections.items),
                         .anchor = SQUEEZE_NO_ANCHOR,
                         .kind = (uint8_t)kind,
                         .role = (uint8_t)role,
                         .is_short = kind >= THUMB_FIX_FIRST_SHORT};
}

#endif
