/* A block has ended only when the next word shows how much of it ran. QEMU translates the code in a
 * buffer again after each load, so blocks are looked up by their contents. */
#include "profiler/fragrec/stream.h"

#include <string.h>

#include "common/fail.h"

enum { BUCKET_BITS = 16 };

typedef struct {
    translation_t *block;
} slot_t;

struct stream {
    const firmware_t *firmware;
    observer_t observer;
    VECTOR(slot_t) blocks; /* by the plugin's number */
    translation_t *running;
    uint32_t item, words_left; /* of a block or an event that is not complete */
    u32s_t words;
    translation_t *buckets[1 << BUCKET_BITS];
};

stream_t *stream_new(const firmware_t *firmware, observer_t observer)
{
    stream_t *stream = NEW(stream_t, 1);
    stream->firmware = firmware;
    stream->observer = observer;
    return stream;
}

static translation_t *translate(const firmware_t *firmware, uint32_t address,
                                const uint32_t *instructions, uint32_t count)
{
    translation_t *block = memory_zeroed(1, sizeof *block + count * sizeof *instructions);
    memcpy(block->instructions, instructions, count * sizeof *instructions);
    block->address = block->last_address = block->end = address;
    block->count = count;
    const firmware_function_t *function = firmware_function_at(firmware, address);
    if (function)
        block->inside = (channel_range_t){function->address + 1, function->size_bytes - 1};
    for (uint32_t i = 0; i < count; i++) {
        block->last_address = block->end;
        block->last = firmware->isa->tracing->trace(instructions, i, block->end);
        block->has_effects |= block->last.effect != TRACED_NO_EFFECT;
        block->end += firmware_size_of(firmware, instructions[i]);
    }
    return block;
}

static void define_block(stream_t *stream, uint32_t address, const uint32_t *instructions,
                         uint32_t count)
{
    uint32_t hash = address;
    for (uint32_t i = 0; i < count; i++)
        hash = (hash ^ instructions[i]) * 0x9e3779b1U;
    translation_t **bucket = &stream->buckets[hash >> (32 - BUCKET_BITS)];
    translation_t *block = *bucket;
    while (block && (block->address != address || block->count != count ||
                     memcmp(block->instructions, instructions, count * sizeof *instructions) != 0))
        block = block->next_equal_hash;
    if (!block) {
        const firmware_match_t match =
            firmware_match(stream->firmware, address, instructions, count);
        if (match == FIRMWARE_DIFFERENT)
            fail("%s: QEMU ran other code at 0x%x than this file has; give both the same firmware",
                 stream->firmware->binary->path, address);
        block = translate(stream->firmware, address, instructions, count);
        block->is_own = match == FIRMWARE_OWN;
        block->next_equal_hash = *bucket;
        *bucket = block;
    }
    PUSH(stream->blocks, (slot_t){block});
}

static void cut(stream_t *stream, uint64_t begun)
{
    translation_t *whole = stream->running;
    if (!whole || begun >= whole->count)
        return;
    translation_t *part = whole->next_cut;
    while (part && part->count != begun)
        part = part->next_cut;
    if (!part) {
        part = translate(stream->firmware, whole->address, whole->instructions, (uint32_t)begun);
        part->is_own = whole->is_own;
        part->whole = whole;
        part->next_cut = whole->next_cut;
        whole->next_cut = part;
    }
    stream->running = part;
}

static void continue_item(stream_t *stream, uint32_t word)
{
    PUSH(stream->words, word);
    if (--stream->words_left > 0)
        return;
    const uint32_t *words = stream->words.items;
    const uint32_t value = stream->item & ((1U << CHANNEL_VALUE_BITS) - 1);
    if (stream->item >> CHANNEL_VALUE_BITS == CHANNEL_BLOCK)
        define_block(stream, words[0], words + 1, value);
    else
        stream->observer.event(stream->observer.context, (channel_event_t)value, words);
    stream->words.count = 0;
}

void stream_add(stream_t *stream, const uint32_t *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const uint32_t kind = words[i] >> CHANNEL_VALUE_BITS;
        const uint32_t value = words[i] - (kind << CHANNEL_VALUE_BITS);
        if (stream->words_left > 0) {
            continue_item(stream, words[i]);
        } else if (kind == CHANNEL_RUN && value < stream->blocks.count) {
            translation_t *ended = stream->running;
            stream->running = stream->blocks.items[value].block;
            stream->observer.step(stream->observer.context, ended, stream->running);
        } else if (kind == CHANNEL_CUT) {
            cut(stream, value);
        } else if (kind == CHANNEL_BLOCK ? value > 0
                                         : kind == CHANNEL_EVENT && value < CHANNEL_EVENT_KINDS) {
            stream->item = words[i];
            stream->words_left = kind == CHANNEL_BLOCK ? 1 + value : CHANNEL_EVENT_WORDS;
        } else {
            fail("%s: the recording is garbled; give a command that starts QEMU only once",
                 stream->firmware->binary->path);
        }
    }
}

void stream_finish(stream_t *stream, uint64_t begun)
{
    cut(stream, begun);
    if (stream->running)
        stream->observer.step(stream->observer.context, stream->running, NULL);
}

void stream_each(const stream_t *stream, void (*visit)(void *context, const translation_t *block),
                 void *context)
{
    for (size_t i = 0; i < 1U << BUCKET_BITS; i++)
        for (const translation_t *whole = stream->buckets[i]; whole; whole = whole->next_equal_hash)
            for (const translation_t *block = whole; block; block = block->next_cut)
                visit(context, block);
}
