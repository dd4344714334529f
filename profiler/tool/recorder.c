/* Joins the queue, the encoder and the output file. Valgrind runs one thread at a time and switches
 * only between blocks, so one queue serves all threads without a lock. Once the output has failed
 * the program runs on, and its events are dropped. */
#include "profiler/tool/recorder.h"

#include <pub_tool_libcfile.h>

#include "formats/profile/profile_encoder.h"
#include "profiler/tool/core.h"
#include "profiler/tool/outfile.h"

uint32_t recorder_queue[RECORDER_BATCH_EVENTS + RECORDER_SLACK_EVENTS];
uint32_t *recorder_cursor = recorder_queue;

static profile_encoder_t *encoder;
static outfile_t output = {.fd = -1};

static bool write_output(void *file, const uint8_t *data, size_t size_bytes)
{
    return outfile_write(file, data, size_bytes);
}

static Bool is_program(const program_t *program, const HChar *path)
{
    struct vg_stat status;
    return !sr_isError(VG_(stat)(path, &status)) && status.dev == program->device &&
           status.ino == program->inode;
}

Bool recorder_begin(const program_t *program, const HChar *path)
{
    if (encoder == NULL)
        encoder = profile_encoder_create(core_map(profile_encoder_bytes(PROFILE_MAX_SPANS)),
                                         PROFILE_MAX_SPANS, write_output, &output);
    recorder_cursor = recorder_queue;
    outfile_disown(&output);
    if (is_program(program, path))
        core_report(path, "the profile would replace the program",
                    "choose another name with --fragprof-out-file");
    else if (outfile_open(&output, path, program->is_private))
        profile_encoder_begin(encoder, FORMAT_ISA_X86_64, program->path, program->hash);
    return output.fd >= 0;
}

uint32_t recorder_handle_of(profile_span_t span)
{
    const uint32_t handle = profile_encoder_span(encoder, span);
    if (handle != PROFILE_NO_SPAN)
        return handle;
    if (output.fd >= 0)
        outfile_abandon(&output, "more distinct code ran than a profile holds",
                        "use a smaller training input");
    return 0;
}

static void drain(void)
{
    if (output.fd >= 0)
        profile_encoder_run(encoder, recorder_queue, (size_t)(recorder_cursor - recorder_queue));
    recorder_cursor = recorder_queue;
}

void recorder_drain_if_full(void)
{
    if (recorder_cursor >= recorder_queue + RECORDER_BATCH_EVENTS)
        drain();
}

Bool recorder_finish(void)
{
    drain();
    return output.fd >= 0 && profile_encoder_finish(encoder) && outfile_publish(&output);
}

void recorder_resume(void)
{
    outfile_withdraw(&output, PROFILE_END_BYTES);
}
