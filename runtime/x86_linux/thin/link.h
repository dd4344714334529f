/* What the files of a Linux thin client share. */
#ifndef RUNTIME_X86_LINUX_THIN_LINK_H
#define RUNTIME_X86_LINUX_THIN_LINK_H

#include "runtime/client/client.h"
#include "runtime/x86_linux/port.h"
#include "runtime/x86_linux/system.h"
#include "runtime/x86_linux/thin/setup.h"

static inline const thin_setup_t *link_setup(void)
{
    return port_rt.store;
}

/* Closes the socket, if one is open. The next request opens another. */
void link_close(void);

#endif
