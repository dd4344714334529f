/* Finding the image and the program that a device's log names, which only their hashes identify. */
#ifndef PLANCC_LEARN_FIELD_FILES_H
#define PLANCC_LEARN_FIELD_FILES_H

#include "formats/profile/tally.h"
#include "plancc/job/request.h"

/* Each looks at what --logged names, and in the folders of the log, the new plan and the user. It
 * stops with an error if the file is nowhere. The caller frees the path. */
char *field_find_image(const request_t *request, const char *log_path, const tally_t *log);
char *field_find_program(const request_t *request, const char *log_path, const uint8_t *hash);

/* The same for a file that starts with `magic`, by the start of its hash, but it returns NULL. */
char *field_look_for(const request_t *request, const char *log_path, const char *magic,
                     const uint8_t *hash, size_t hash_bytes);

/* Stages a copy beside the log, named for its hash, as the next plan or build will replace the
 * file. Does nothing if the copy is there or the folder is read-only. */
void field_keep(const char *log_path, const char *path, const uint8_t *hash, const char *ending);

#endif
