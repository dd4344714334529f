/* Brings a released image of firmware, which lacks what packing needs, up to today's version. */
#ifndef PARTITIONER_LOAD_MIGRATE_H
#define PARTITIONER_LOAD_MIGRATE_H

#include "formats/plan/plan.h"

bool migrate_is_needed(const image_t *image);

/* Analyses the program again, and encodes the image's units by today's rules. Returns whether they
 * come out as they were. If so the image gains its parts and keeps its hash, so a server of the old
 * file and a debugger that reads it still fit. If not, `*image` is replaced and `plans` is made to
 * suit it, with each unit's blueprint kept where it can be. */
bool migrate(image_t **image, plan_file_t *plans, const char *program_path);

#endif
