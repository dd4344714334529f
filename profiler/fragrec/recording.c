/* A block becomes an event only when the next word shows how much of it ran. Blocks that are not
 * the firmware's own are left out. */
#include "profiler/fragrec/recording.h"

#include <string.h>

#include "common/fail.h"
#include "formats/profile/profile_encoder.h"
#include "profiler/fragrec/channel.h"

enum { QUEUE_EVENTS = 4096 };

/* A block as QEMU translated it. */
typedef struct {
    uint32_t handle; /* of its whole span, or PROFILE_NO_SPAN if it is left out */
    uint32_t instruction_count;
    size_t definition; /* index of its address, which its instructions follow */
} translation_t;

struct recording {
    const firmware_t *firmware;
    profile_encoder_t *encoder;
    bytes_t profile;
    VECTOR(translation_t) blocks;
    u32s_t definitions;
    uint32_t words_to_define; /* left of the last block */
    translation_t running;
    uint32_t queue[QUEUE_EVENTS];
    size_t queued;
    bool has_events;
};

static bool append(void *profile, const uint8_t *data, size_t size_bytes)
{
    bytes_append(profile, data, size_bytes);
    return true;
}

recording_t *recording_new(const firmware_t *firmware)
{
    recording_t *recording = NEW(recording_t, 1);
    recording->firmware = firmware;
    recording->running.handle = PROFILE_NO_SPAN;
    recording->encoder =
        profile_encoder_create(memory_zeroed(1, profile_encoder_bytes(PROFILE_MAX_SPANS)),
                               PROFILE_MAX_SPANS, append, &recording->profile);
    const binary_t *binary = firmware->binary;
    char *path = realpath(binary->path, NULL);
    profile_encoder_begin(recording->encoder, firmware->isa->id, path ? path : binary->path,
                          binary->hash);
    free(path);
    return recording;
}

static uint32_t handle_of(recording_t *recording, const translation_t *block, uint32_t count)
{
    const uint32_t *words = recording->definitions.items + block->definition;
    const uint32_t handle = profile_encoder_span(
        recording->encoder, firmware_span(recording->firmware, words[0], words + 1, count));
    if (handle == PROFILE_NO_SPAN)
        fail("%s: more distinct code ran than a profile holds; use a shorter training run",
             recording->firmware->binary->path);
    return handle;
}

static void define_block(recording_t *recording, uint32_t word)
{
    PUSH(recording->definitions, word);
    if (--recording->words_to_define > 0)
        return;
    translation_t *block = &recording->blocks.items[recording->blocks.count - 1];
    const uint32_t *words = recording->definitions.items + block->definition;
    const firmware_match_t match =
        firmware_match(recording->firmware, words[0], words + 1, block->instruction_count);
    if (match == FIRMWARE_DIFFERENT)
        fail("%s: QEMU ran other code at 0x%x than this file has; give both the same firmware",
             recording->firmware->binary->path, words[0]);
    if (match == FIRMWARE_OWN)
        block->handle = handle_of(recording, block, block->instruction_count);
    else
        recording->definitions.count = block->definition;
}

static void drain(recording_t *recording)
{
    profile_encoder_run(recording->encoder, recording->queue, recording->queued);
    recording->has_events |= recording->queued > 0;
    recording->queued = 0;
}

static void end_block(recording_t *recording, uint64_t begun)
{
    translation_t *block = &recording->running;
    if (block->handle != PROFILE_NO_SPAN && begun > 0)
        recording->queue[recording->queued++] = begun < block->instruction_count
                                                    ? handle_of(recording, block, (uint32_t)begun)
                                                    : block->handle;
    block->handle = PROFILE_NO_SPAN;
    if (recording->queued == QUEUE_EVENTS)
        drain(recording);
}

void recording_add(recording_t *recording, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const uint32_t kind = words[i] >> CHANNEL_VALUE_BITS;
        const uint32_t value = words[i] - (kind << CHANNEL_VALUE_BITS);
        if (recording->words_to_define > 0) {
            define_block(recording, words[i]);
        } else if (kind == CHANNEL_RUN && value < recording->blocks.count) {
            end_block(recording, UINT64_MAX);
            recording->running = recording->blocks.items[value];
        } else if (kind == CHANNEL_CUT) {
            end_block(recording, value);
        } else if (kind == CHANNEL_BLOCK && value > 0) {
            PUSH(recording->blocks,
                 (translation_t){PROFILE_NO_SPAN, value, recording->definitions.count});
            recording->words_to_define = 1 + value;
        } else {
            fail("%s: the recording is garbled; give a command that starts QEMU only once",
                 recording->firmware->binary->path);
        }
    }
}

bytes_t recording_finish(recording_t *recording, uint64_t begun)
{
    end_block(recording, begun);
    drain(recording);
    if (!profile_encoder_finish(recording->encoder))
        fail("%s: the path is too long for a profile; move the file",
             recording->firmware->binary->path);
    return recording->has_events ? recording->profile : (bytes_t){0};
}
