/* What the fuzzing harnesses share. Each harness defines fuzz_one, and is linked once with engine.c
 * for libFuzzer and once with replay.c for the tests. docs/contributing.md says how to run them. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <assert.h>

#include "common/fail.h"
#include "formats/plan/plan.h"
#include "formats/profile/samples.h"

/* May change the bytes. It returns if they are accepted, and calls fail if they are refused. */
void fuzz_one(uint8_t *data, size_t size_bytes);

/* In files.c. Returns the path of a file in memory that has these bytes, until the next call. */
const char *fuzz_file(const uint8_t *data, size_t size_bytes);

/* Gives an image, a plan or a miss log the right length and checksum. */
void fuzz_seal_envelope(uint8_t *data, size_t size_bytes);

/* The same for an image, and for each of its units. */
void fuzz_seal_image(uint8_t *data, size_t size_bytes);

/* The smallest plan of one region that the image fits. The caller frees its blueprints. */
plan_t fuzz_ring_for(const image_t *image);

/* Where an image's header says that its parts are, if they are inside the file. */
typedef struct {
    image_shape_t shape;
    uint8_t *unit_rows, *payload, *tables;
    uint32_t payload_bytes, table_bytes;
} fuzz_parts_t;

fuzz_parts_t fuzz_image_parts(uint8_t *data, size_t size_bytes);

/* NULL if they are outside the payload. */
const uint8_t *fuzz_stored_bytes(const fuzz_parts_t *parts, uint32_t unit, uint32_t *stored_bytes);

/* In simulate.c. Enters the units, and asserts that those in the buffer never overlap. */
void fuzz_simulate(const image_t *image, const plan_t *plan, const u32s_t *units);

/* In sampling.c. Reads the bytes as that kind, and asserts what samples.h promises. */
void fuzz_samples(const uint8_t *data, size_t size_bytes, samples_kind_t kind);

/* In packing.c. The first refuses a program whose text would slow the fuzzer down. */
void fuzz_require_small(const char *path);
void fuzz_pack(const char *program_path, const image_t *image);

#endif
