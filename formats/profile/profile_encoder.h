/* Writing a profile as a stream, in memory that the caller owns. Freestanding.
 *
 *     void *memory = calloc(1, profile_encoder_bytes(capacity));
 *     profile_encoder_t *encoder = profile_encoder_create(memory, capacity, write, context);
 *     profile_encoder_begin(encoder, isa, program_path, program_hash);
 *     uint32_t handle = profile_encoder_span(encoder, span);    any number of these two,
 *     profile_encoder_run(encoder, &handle, 1);                 in any order
 *     bool written = profile_encoder_finish(encoder);
 *
 * A file lists only the spans that ran, in the order of their first runs, so a reader's indexes
 * need not equal the handles. */
#ifndef FORMATS_PROFILE_PROFILE_ENCODER_H
#define FORMATS_PROFILE_PROFILE_ENCODER_H

#include "formats/profile/profile.h"
#include "formats/profile/profile_layout.h"

#define PROFILE_NO_SPAN UINT32_MAX

/* The last bytes that profile_encoder_finish writes. */
enum { PROFILE_END_BYTES = PROFILE_AT_SPANS + PROFILE_CRC_BYTES };

typedef struct profile_encoder profile_encoder_t;

/* Appends to the file. After it returns false it is not called again for that file. */
typedef bool profile_write_t(void *context, const uint8_t *data, size_t size_bytes);

/* About 8 MB, and 32 bytes a span. Most of it is never touched. */
size_t profile_encoder_bytes(uint32_t span_capacity);

/* `memory` is zeroed and aligned as malloc's is; `span_capacity` is at most PROFILE_MAX_SPANS. */
profile_encoder_t *profile_encoder_create(void *memory, uint32_t span_capacity,
                                          profile_write_t *write, void *context);

/* Starts a file. Whatever was left of an earlier file is dropped; handles stay valid. An empty or
 * overlong path counts as a failed write. */
void profile_encoder_begin(profile_encoder_t *encoder, format_isa_t isa, const char *program_path,
                           const uint8_t program_hash[SHA256_BYTES]);

/* Returns the span's handle: they count up from 0, and equal spans share one. Returns
 * PROFILE_NO_SPAN if the capacity is used up or the format cannot hold such a span. */
uint32_t profile_encoder_span(profile_encoder_t *encoder, profile_span_t span);

/* Appends to the run. Batches of some thousands are the fastest. */
void profile_encoder_run(profile_encoder_t *encoder, const uint32_t *handles, size_t count);

/* Completes the file, and tells whether every write succeeded. To carry on with the same file,
 * take its last PROFILE_END_BYTES off and keep calling. */
bool profile_encoder_finish(profile_encoder_t *encoder);

/* For a file that ends with a witness: the first is called before profile_encoder_begin, and the
 * second in place of profile_encoder_finish. `witness` has room for a checksum after its bytes. */
void profile_encoder_expect_witness(profile_encoder_t *encoder);
bool profile_encoder_finish_with(profile_encoder_t *encoder, uint8_t *witness, size_t size_bytes);

#endif
