/* A file that appears under its name whole or not at all. The first failure is reported; after it
 * every call does nothing and returns false. */
#ifndef PROFILER_TOOL_OUTFILE_H
#define PROFILER_TOOL_OUTFILE_H

#include <pub_tool_basics.h>

typedef struct {
    const HChar *path;
    const HChar *draft_path; /* NULL for a device, which is written in place */
    Bool draft_is_linked;
    Int fd; /* -1 after a failure */
} outfile_t;

/* `path` is absolute. A private file is for its owner alone. */
Bool outfile_open(outfile_t *file, const HChar *path, Bool is_private);
Bool outfile_write(outfile_t *file, const UChar *data, SizeT size_bytes);

/* Gives the file its name. It stays open. */
Bool outfile_publish(outfile_t *file);

/* Takes the name back, and arranges for the next write to replace the last bytes. */
void outfile_withdraw(outfile_t *file, Int last_bytes);

/* Reports a failure and removes what was written. */
void outfile_abandon(outfile_t *file, const HChar *cause, const HChar *cure);

/* Lets go of a file that the parent process is still writing. */
void outfile_disown(outfile_t *file);

#endif
