/* From a finished survey to the tagged parts of an image, as far as no instruction is needed. */
#ifndef PARTITIONER_FIRMWARE_PARTS_H
#define PARTITIONER_FIRMWARE_PARTS_H

#include "partitioner/firmware/survey.h"

void survey_add_firmware(image_t *image, const survey_t *survey);

/* Leaves the code, its thunks and the targets' bits for the back end to fill in. */
void survey_add_remains(image_t *image, const survey_t *survey);

#endif
