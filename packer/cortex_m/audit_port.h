/* Thumb code and Arm's relocations, for the check of the output. */
#ifndef PACKER_CORTEX_M_AUDIT_PORT_H
#define PACKER_CORTEX_M_AUDIT_PORT_H

#include "packer/audit/claim.h"

extern const audit_port_t cortex_m_audit_port;

#endif
