/* Reading a file of samples, whatever its format. */
#ifndef FORMATS_PROFILE_SAMPLES_FILE_H
#define FORMATS_PROFILE_SAMPLES_FILE_H

#include "formats/profile/samples.h"

/* By the start of the file. Anything but a regular file is unknown. */
samples_kind_t samples_kind_of(const char *path);

/* Reads a file of that kind which has a sample, or stops with one error. */
samples_t samples_read(const char *path, samples_kind_t kind);

#endif
