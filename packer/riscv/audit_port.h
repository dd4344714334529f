/* RV32 code and its relocations, for the check of the output. */
#ifndef PACKER_RISCV_AUDIT_PORT_H
#define PACKER_RISCV_AUDIT_PORT_H

#include "packer/audit/claim.h"

extern const audit_port_t riscv_audit_port;

#endif
