/* fragpack's check of its own output, before that is written. The packer says only where it put
 * each stretch of the firmware. What had to be kept, and what had to change, is worked out again
 * from the input's bytes, symbols and relocations, with none of the analysis, and compared with the
 * ELF file as a loader would see it. */
#ifndef PACKER_AUDIT_AUDIT_H
#define PACKER_AUDIT_AUDIT_H

#include "packer/audit/claim.h"

/* Stops with an error that names the first place that is wrong. */
void audit_output(const audit_claim_t *claim, const bytes_t *file);

void audit_claim_free(audit_claim_t *claim);

#endif
