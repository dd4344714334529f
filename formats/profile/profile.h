/* Reading a profile: the ordered run of one program's code. docs/formats.md has the bytes.
 *
 * A profile knows nothing of the partitioner. It is a table of spans, each a stretch of
 * straight-line code as the recorder saw it, and the order in which they ran. Spans may overlap,
 * and a span may stop short of a branch (after a system call, or at the recorder's size limit). */
#ifndef FORMATS_PROFILE_PROFILE_H
#define FORMATS_PROFILE_PROFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "formats/base/container.h"
#include "formats/base/sha256.h"

typedef struct {
    uint64_t address; /* as in the ELF file, wherever the program was loaded */
    uint32_t size_bytes;
    uint16_t instructions;
    bool ends_fragment; /* its last instruction is a branch, call or return */
} profile_span_t;

/* What plancc/sim/firmware.h finds out about a span. No file holds it. */
enum { SPAN_STARTS_HANDLER = 1, SPAN_IS_IDLE = 2, SPAN_LEAVES_BY_ADDRESS = 4 };

typedef struct profile_reader profile_reader_t;

typedef struct {
    const char *path; /* of the profile */
    uint32_t version;
    bool is_sampled; /* its run was made up to suit samples; no file says so */
    format_isa_t isa;
    char *program_path;
    uint8_t program_hash[SHA256_BYTES]; /* of the whole ELF file */
    profile_span_t *spans;
    uint8_t *marks; /* for each span, or NULL */
    uint32_t span_count;
    uint64_t event_count; /* length of the run, in spans */
    uint64_t file_bytes;
    struct sighting *sightings; /* formats/profile/witness.h; none before version 2 */
    size_t sighting_count;
    profile_reader_t *reader;
} profile_t;

/* Checks the whole file and fills in every field, or stops with one error. */
profile_t *profile_open(const char *path);

/* Points `*events` at the next stretch of the run, as indexes into `spans`, and returns its length:
 * 0 at the end. The stretch is valid until the next call. */
size_t profile_next(profile_t *profile, const uint32_t **events);

void profile_rewind(profile_t *profile);
void profile_close(profile_t *profile);

#endif
