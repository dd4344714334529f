/* Turns the plugin's words (channel.h) into a profile, which grows in memory. */
#ifndef PROFILER_FRAGREC_RECORDING_H
#define PROFILER_FRAGREC_RECORDING_H

#include "profiler/fragrec/firmware.h"

typedef struct recording recording_t;

recording_t *recording_new(const firmware_t *firmware);

/* The stream may be divided anywhere. Stops with an error if it shows other code than the file's.
 */
void recording_add(recording_t *recording, const uint32_t *words, size_t count);

/* `begun` counts the instructions of the last block. The result is empty if none of the
 * firmware's code ran. */
bytes_t recording_finish(recording_t *recording, uint64_t begun);

#endif
