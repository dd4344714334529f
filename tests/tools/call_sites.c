/* Prints LINE:COLUMN for each inlined call that the partitioner reads from a program. */
#include <stdio.h>

#include "common/fail.h"
#include "partitioner/elf/inlines.h"

int main(int argc, char **argv)
{
    if (argc != 2)
        fail_usage("give one program");
    inlines_t inlines = inlines_read(argv[1]);
    for (size_t i = 0; i < inlines.frames.count; i++) {
        const inline_frame_t *frame = &inlines.frames.items[i];
        if (frame->caller != NO_FRAME)
            printf("%u:%u\n", frame->call_line, frame->call_column);
    }
    inlines_free(&inlines);
    return 0;
}
