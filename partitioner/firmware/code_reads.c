#include "partitioner/firmware/code_reads.h"

#include <string.h>

#include "common/warn.h"

void code_reads_warn(const survey_t *survey, uint32_t reader, const char *what, const char *name)
{
    warn_that("%s: '%s' at 0x%x seems to read %s%s, and instructions do not stay at their "
              "addresses; link code that is copied to run from RAM, and leave checksums and "
              "searches of the text out of this build",
              survey->program->binary->path, survey_name_at(survey, reader),
              program_absolute(survey->program, reader), what, name);
}

bool code_reads_speaks_of_code(const char *name)
{
    static const char *const words[] = {"text", "flash", "rom", "code", "image_end"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasestr(name, words[i]))
            return !strcasestr(name, "data");
    return false;
}
