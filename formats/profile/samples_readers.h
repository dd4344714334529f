/* The reader of each format of samples. */
#ifndef FORMATS_PROFILE_SAMPLES_READERS_H
#define FORMATS_PROFILE_SAMPLES_READERS_H

#include "formats/profile/samples.h"

/* These look at the start of a file. */
bool samples_look_like_gmon(const uint8_t *data, size_t size_bytes);
bool samples_look_like_swo(const uint8_t *data, size_t size_bytes);
bool samples_look_like_text(const uint8_t *data, size_t size_bytes);

/* The first fills in the buckets, and the others return an address for each sample. */
void samples_read_gmon(samples_t *samples);
u32s_t samples_read_swo(samples_t *samples);
u32s_t samples_read_text(samples_t *samples);

#endif
