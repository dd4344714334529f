/* The check of the places that hold an address or a distance. */
#ifndef PACKER_AUDIT_PLACES_H
#define PACKER_AUDIT_PLACES_H

#include "packer/audit/facts.h"

/* Also marks the places and the literals, for the check of bytes. */
void places_check(const audit_t *audit);

/* Whether a word with no relocation has changed as an address, a distance from itself or a length
 * would. A link script or the linker itself may have written such a one. */
bool places_explain_word(const audit_t *audit, uint32_t address, uint32_t before, uint32_t after);

/* A byte has one new address if `low` equals `high`. */
typedef struct {
    uint32_t low, high;
    bool is_hole;
} move_t;

move_t places_move_of(const audit_t *audit, uint32_t address);

#endif
