/* The passes that need no more of an instruction set than its `squeeze_isa_t`, in their order. A
 * back end's `analyse` calls them, with its own in between. */
#ifndef PARTITIONER_SQUEEZE_PASSES_H
#define PARTITIONER_SQUEEZE_PASSES_H

#include "partitioner/squeeze/squeeze.h"

/* flash.c: the sections, which of them close up, and what their symbols cover. */
void squeeze_map_flash(squeeze_t *squeeze);

/* proof.c: leaves as instructions only those that are surely code, and lists the routines. `seeds`
 * are more offsets at which an instruction is known to start. */
void squeeze_prove_code(squeeze_t *squeeze, const u32s_t *seeds);

/* pointers.c. The first adds a reference whose place, kind and value are set, and whose anchor is
 * if it holds a distance; `address` is what it comes to, and `symbol` its relocation's or NULL. */
void squeeze_add_pointer(squeeze_t *squeeze, reference_t reference, const linked_symbol_t *symbol,
                         uint32_t address);
void squeeze_add_offset_table(squeeze_t *squeeze); /* the words of .got */
void squeeze_settle_pointers(squeeze_t *squeeze);

/* script.c: what the link script worked out. A symbol is computed if it is in no section, or
 * outside its own. To explain one is to find that it is an address or a length in flash, and to set
 * the reference's target and anchor. To doubt one is to warn if it looks like one all the same. */
bool squeeze_is_computed(const squeeze_t *squeeze, const linked_symbol_t *symbol);
bool squeeze_explain_symbol(const squeeze_t *squeeze, const linked_symbol_t *symbol,
                            reference_t *reference);
void squeeze_doubt_symbol(const squeeze_t *squeeze, const linked_symbol_t *symbol);
void squeeze_list_computed(const squeeze_t *squeeze, squeeze_fixups_t *symbols);
void squeeze_find_script_words(squeeze_t *squeeze);

/* routines.c: the call graph, and which routines return. */
void squeeze_link_routines(squeeze_t *squeeze);

/* bytes.c: the blocks, the bytes that may go with them, and the runtime's place. */
void squeeze_cut_blocks(squeeze_t *squeeze);
void squeeze_classify_bytes(squeeze_t *squeeze);

/* routines.c, once the back end has marked those that read their return address. */
void squeeze_find_returns(squeeze_t *squeeze);

/* flash.c: the alignments and fixed places that closing up must keep. */
void squeeze_find_demands(squeeze_t *squeeze);

#endif
