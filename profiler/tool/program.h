/* The main executable of the profiled process. */
#ifndef PROFILER_TOOL_PROGRAM_H
#define PROFILER_TOOL_PROGRAM_H

#include <pub_tool_basics.h>

#include "formats/base/sha256.h"

typedef struct {
    const HChar *path; /* absolute */
    uint8_t hash[SHA256_BYTES];
    ULong device, inode;
    Bool is_private;           /* not everyone may read it */
    Addr bias;                 /* an address in memory, less its address in the ELF file */
    Addr code_start, code_end; /* in memory, around all executable segments */
} program_t;

/* Stops with an error if the executable cannot be read. */
void program_find(program_t *program);

/* Whether the user named a script, so that the program is its interpreter. */
Bool program_interprets_script(void);

Bool program_has_code_at(const program_t *program, Addr address);

#endif
