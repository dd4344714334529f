/* plancc's command line, checked. */
#ifndef PLANCC_CLI_REQUEST_H
#define PLANCC_CLI_REQUEST_H

#include "plancc/job/request.h"

void request_parse(request_t *request, int argc, char **argv);

/* As --flash does. */
void request_set_flash(request_t *request, const char *text);

#endif
