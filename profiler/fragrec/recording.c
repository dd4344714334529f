/* Blocks that are not the firmware's own are left out. */
#include "profiler/fragrec/recording.h"

#include "common/fail.h"
#include "formats/profile/profile_encoder.h"
#include "profiler/fragrec/witness.h"

enum { QUEUE_EVENTS = 4096 };

struct recording {
    const firmware_t *firmware;
    profile_encoder_t *encoder;
    bytes_t profile;
    uint32_t queue[QUEUE_EVENTS];
    size_t queued;
    bool has_events;
    witness_t witness;
};

static bool append(void *profile, const uint8_t *data, size_t size_bytes)
{
    bytes_append(profile, data, size_bytes);
    return true;
}

/* A block keeps 1 more than its span's handle. */
static void name_span(recording_t *recording, translation_t *block)
{
    const uint32_t handle =
        profile_encoder_span(recording->encoder, firmware_span(recording->firmware, block->address,
                                                               block->instructions, block->count));
    if (handle == PROFILE_NO_SPAN)
        fail("%s: more distinct code ran than a profile holds; use a shorter training run",
             recording->firmware->binary->path);
    block->handle = handle + 1;
}

static void drain(recording_t *recording)
{
    profile_encoder_run(recording->encoder, recording->queue, recording->queued);
    recording->has_events |= recording->queued > 0;
    recording->queued = 0;
}

static void step(void *context, translation_t *ended, translation_t *starting)
{
    recording_t *recording = context;
    if (starting)
        witness_step(&recording->witness, ended, starting);
    if (!ended || !ended->is_own || ended->count == 0)
        return;
    if (ended->handle == 0)
        name_span(recording, ended);
    recording->queue[recording->queued++] = ended->handle - 1;
    if (recording->queued == QUEUE_EVENTS)
        drain(recording);
}

static void wish(void *context, channel_wishes_t *wishes)
{
    recording_t *recording = context;
    witness_begin(&recording->witness, recording->firmware, wishes);
}

static void event(void *context, channel_event_t kind, const uint32_t words[CHANNEL_EVENT_WORDS])
{
    recording_t *recording = context;
    witness_event(&recording->witness, kind, words);
}

recording_t *recording_new(emulator_job_t *job)
{
    recording_t *recording = NEW(recording_t, 1);
    recording->firmware = job->firmware;
    recording->encoder =
        profile_encoder_create(memory_zeroed(1, profile_encoder_bytes(PROFILE_MAX_SPANS)),
                               PROFILE_MAX_SPANS, append, &recording->profile);
    const binary_t *binary = job->firmware->binary;
    char *path = realpath(binary->path, NULL);
    profile_encoder_expect_witness(recording->encoder);
    profile_encoder_begin(recording->encoder, job->firmware->isa->id, path ? path : binary->path,
                          binary->hash);
    free(path);
    job->observer = (observer_t){recording, step, event};
    job->wish = wish;
    return recording;
}

bytes_t recording_finish(recording_t *recording, const stream_t *stream)
{
    drain(recording);
    witness_end(&recording->witness, stream);
    bytes_t witness = witness_write(&recording->witness.sightings);
    const size_t witness_bytes = bytes_append(&witness, NULL, PROFILE_CRC_BYTES);
    const bool is_written =
        profile_encoder_finish_with(recording->encoder, witness.items, witness_bytes);
    free(witness.items);
    if (!is_written)
        fail("%s: the path is too long for a profile; move the file",
             recording->firmware->binary->path);
    return recording->has_events ? recording->profile : (bytes_t){0};
}
