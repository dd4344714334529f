#ifndef PACKER_AUDIT_EXCEPTIONS_H
#define PACKER_AUDIT_EXCEPTIONS_H

#include "packer/audit/facts.h"

/* For firmware that has been closed up. It marks the tables' fields as places. */
void exceptions_check(const audit_t *audit);

#endif
