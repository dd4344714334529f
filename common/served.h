/* How a tool can tell that a server on this machine is serving a folder. The mark is a lock on the
 * folder, so it needs no right to write there, and goes with the server however that ends. */
#ifndef COMMON_SERVED_H
#define COMMON_SERVED_H

#include <stdbool.h>

/* Until this process ends. It does nothing where the file system has no locks. */
void served_mark(const char *folder);

/* Whether the file exists, and its folder is marked. */
bool served_holds(const char *path);

/* For an image that it holds, and that is about to change. */
void served_warn(const char *path);

#endif
