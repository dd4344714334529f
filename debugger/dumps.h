/* What fragdump can show: one function for each kind of file, and one for an address. */
#ifndef DEBUGGER_DUMPS_H
#define DEBUGGER_DUMPS_H

#include "debugger/fragdump.h"

void dump_profile(const dump_request_t *request);
void dump_image(const dump_request_t *request);
void dump_plan(const dump_request_t *request);
void dump_misses(const dump_request_t *request);
void dump_tally(const dump_request_t *request);
void dump_location(const dump_request_t *request);

#endif
