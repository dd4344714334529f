/* The profile's encoder. The run goes through three stages, a chunk at a time:
 *
 *   steps    Each span remembers two successors. An event that is one of them costs one bit, and
 *            any other is a jump that names its span. This is the only work done for each event.
 *   packing  Stretches of steps that came before become copies, which removes loops. A jump ends
 *            its step, so the same path tends to give the same bytes.
 *   coding   A Huffman code over the packed bytes takes out the bias of what is left.
 *
 * It calls nothing but crc32_update, and whatever the compiler turns loops into (memcpy, memset).
 */
#include "formats/profile/profile_encoder.h"

#include "formats/base/crc32.h"
#include "formats/base/le.h"

enum {
    BUCKET_BITS = 16,
    MATCH_HASH_BITS = 14,
    MIN_MATCH_BYTES = 8,
    SKIP_SHIFT = 3,
    LONGEST_SKIP_BITS = 10,
    NO_CHOICES = 1, /* just the marker bit */
    LONGEST_STEP_BYTES = 4,
    LONGEST_SPAN_BYTES = 16,
};

typedef struct {
    profile_span_t span;
    uint32_t chain; /* the next handle in the bucket, plus 1 */
    uint32_t index; /* in the file; PROFILE_NO_SPAN until it runs */
} entry_t;

struct profile_encoder {
    profile_write_t *write;
    void *context;
    entry_t *entries;
    uint32_t (*successors)[2]; /* handles, by handle */
    uint32_t handle_count, handle_capacity;
    uint32_t buckets[1 << BUCKET_BITS]; /* a handle plus 1 */

    /* The file. */
    bool has_witness;
    bool failed;
    uint32_t crc;
    uint32_t span_count;
    uint32_t first, current; /* handles */
    uint64_t last_span_end;

    /* The chunk. */
    uint32_t event_count;
    uint32_t choices; /* not yet in a step, after a marker bit */
    size_t span_bytes, step_bytes;
    uint32_t recent[1 << MATCH_HASH_BITS]; /* offsets in steps, by hash */
    uint8_t steps[PROFILE_MAX_STEP_BYTES];
    uint8_t packed[PROFILE_MAX_PACKED_BYTES];
    uint8_t chunk[PROFILE_MAX_CHUNK_BYTES];
};

static uint8_t *put_varint(uint8_t *at, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *at++ = (uint8_t)(value | 0x80);
    *at++ = (uint8_t)value;
    return at;
}

static uint8_t *put_bytes(uint8_t *restrict at, const uint8_t *restrict data, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i++)
        at[i] = data[i];
    return at + size_bytes;
}

static uint32_t hash(uint64_t value, unsigned bits)
{
    return (uint32_t)(value * 0x9e3779b97f4a7c15U >> (64 - bits));
}

/* Packing. */

static size_t match_bytes(const uint8_t *earlier, const uint8_t *here, size_t limit_bytes)
{
    size_t length = 0;
    for (; limit_bytes - length >= 8; length += 8) {
        const uint64_t difference = le_get64(earlier + length) ^ le_get64(here + length);
        if (difference != 0)
            return length + (size_t)__builtin_ctzll(difference) / 8;
    }
    return length;
}

static uint8_t *put_literals(uint8_t *at, const uint8_t *data, size_t size_bytes)
{
    return put_bytes(put_varint(at, size_bytes), data, size_bytes);
}

/* Greedy, with one candidate for each place. The longer since a match, the fewer places it tries,
 * but never so few that it would miss a loop that follows a long irregular stretch. The longest
 * skip depends on the data, so that in a loop it soon comes back to a place that it has tried. */
static size_t pack(profile_encoder_t *encoder)
{
    const uint8_t *steps = encoder->steps;
    const size_t size_bytes = encoder->step_bytes;
    uint8_t *out = encoder->packed;
    size_t done = 0;
    for (size_t at = 1; at + MIN_MATCH_BYTES <= size_bytes;) {
        const uint64_t word = le_get64(steps + at);
        uint32_t *recent = &encoder->recent[hash(word, MATCH_HASH_BITS)];
        size_t from = *recent; /* may be left from another chunk */
        *recent = (uint32_t)at;
        if (from >= at || le_get64(steps + from) != word) {
            const size_t skip_bytes = (at - done) >> SKIP_SHIFT;
            const size_t limit_bytes = hash(word, LONGEST_SKIP_BITS);
            at += 1 + (skip_bytes < limit_bytes ? skip_bytes : limit_bytes);
            continue;
        }
        const size_t end = at + match_bytes(steps + from, steps + at, size_bytes - at);
        for (; at > done && from > 0 && steps[at - 1] == steps[from - 1]; from--)
            at--;
        out = put_literals(out, steps + done, at - done);
        out = put_varint(put_varint(out, end - at), at - from);
        at = done = end;
    }
    return (size_t)(put_literals(out, steps + done, size_bytes - done) - encoder->packed);
}

/* Coding. */

/* Returns the lightest node that has weight and no parent yet, or `count` if there is none. */
static size_t lightest_root(const uint32_t *weights, const uint16_t *parents, size_t count)
{
    size_t best = count;
    for (size_t i = 0; i < count; i++)
        if (weights[i] != 0 && parents[i] == 0 && (best == count || weights[i] < weights[best]))
            best = i;
    return best;
}

/* Huffman's algorithm, with no count below `least`. Returns false if a code is too long. */
static bool try_lengths(const uint32_t *counts, uint32_t least, uint8_t *lengths)
{
    uint32_t weights[2 * PROFILE_SYMBOLS];
    uint16_t parents[2 * PROFILE_SYMBOLS] = {0};
    for (size_t i = 0; i < PROFILE_SYMBOLS; i++)
        weights[i] = counts[i] != 0 && counts[i] < least ? least : counts[i];
    for (size_t node = PROFILE_SYMBOLS;; node++) {
        const size_t first = lightest_root(weights, parents, node);
        parents[first] = (uint16_t)node;
        const size_t second = lightest_root(weights, parents, node);
        if (second == node) {
            parents[first] =
                first < PROFILE_SYMBOLS ? (uint16_t)node : 0; /* a lone symbol: 1 bit */
            break;
        }
        parents[second] = (uint16_t)node;
        weights[node] = weights[first] + weights[second];
    }
    for (size_t i = 0; i < PROFILE_SYMBOLS; i++) {
        lengths[i] = 0;
        for (size_t node = parents[i]; node != 0; node = parents[node])
            if (++lengths[i] > PROFILE_MAX_CODE_BITS)
                return false;
    }
    return true;
}

static void choose_lengths(const uint8_t *data, size_t size_bytes, uint8_t *lengths)
{
    uint32_t counts[PROFILE_SYMBOLS] = {0};
    for (size_t i = 0; i < size_bytes; i++)
        counts[data[i]]++;
    uint32_t least = 1 + (uint32_t)(size_bytes >> PROFILE_MAX_CODE_BITS);
    while (!try_lengths(counts, least, lengths))
        least *= 2;
}

/* Returns the end of the output, and may write a little past it. */
static uint8_t *put_coded(uint8_t *out, const uint8_t *data, size_t size_bytes)
{
    uint8_t lengths[PROFILE_SYMBOLS];
    uint16_t codes[PROFILE_SYMBOLS];
    choose_lengths(data, size_bytes, lengths);
    profile_assign_codes(lengths, codes);
    for (size_t i = 0; i < PROFILE_SYMBOLS; i += 2)
        *out++ = (uint8_t)(lengths[i] | lengths[i + 1] << 4);
    uint32_t bits = 0;
    unsigned bit_count = 0;
    for (size_t i = 0; i < size_bytes; i++) {
        bits |= (uint32_t)codes[data[i]] << bit_count;
        bit_count += lengths[data[i]];
        le_put32(out, bits);
        out += bit_count / 8;
        bits >>= bit_count & ~7U;
        bit_count %= 8;
    }
    return out + (bit_count > 0);
}

/* Chunks. */

/* Writes `data` and its checksum, for which it must have room, and returns the checksum. */
static uint32_t write_checked(profile_encoder_t *encoder, uint8_t *data, size_t size_bytes)
{
    const uint32_t crc = crc32_update(encoder->crc, data, size_bytes);
    le_put32(data + size_bytes, crc);
    if (!encoder->failed)
        encoder->failed = !encoder->write(encoder->context, data, size_bytes + PROFILE_CRC_BYTES);
    return crc;
}

static void start_chunk(profile_encoder_t *encoder)
{
    encoder->event_count = 0;
    encoder->choices = NO_CHOICES;
    encoder->span_bytes = encoder->step_bytes = 0;
}

static void write_chunk(profile_encoder_t *encoder)
{
    if (encoder->choices != NO_CHOICES) {
        encoder->steps[encoder->step_bytes++] = PROFILE_STEP_NO_JUMP;
        encoder->steps[encoder->step_bytes++] = (uint8_t)encoder->choices;
    }
    uint8_t *chunk = encoder->chunk;
    uint8_t *coded = chunk + PROFILE_AT_SPANS + encoder->span_bytes;
    const size_t packed_bytes = pack(encoder);
    const uint8_t *end = put_coded(coded, encoder->packed, packed_bytes);
    le_put32(chunk + PROFILE_AT_EVENT_COUNT, encoder->event_count);
    le_put32(chunk + PROFILE_AT_SPAN_BYTES, (uint32_t)encoder->span_bytes);
    le_put32(chunk + PROFILE_AT_PACKED_BYTES, (uint32_t)packed_bytes);
    le_put32(chunk + PROFILE_AT_CODED_BYTES, (uint32_t)(end - coded));
    encoder->crc = write_checked(encoder, chunk, (size_t)(end - chunk));
    start_chunk(encoder);
}

/* How many more events surely fit in the chunk, with room left to close it. */
static size_t chunk_room(const profile_encoder_t *encoder)
{
    const size_t steps = (PROFILE_MAX_STEP_BYTES - 2 - encoder->step_bytes) / LONGEST_STEP_BYTES;
    const size_t spans = (PROFILE_MAX_SPAN_BYTES - encoder->span_bytes) / LONGEST_SPAN_BYTES;
    return steps < spans ? steps : spans;
}

/* Steps. */

static void list_span(profile_encoder_t *encoder, uint32_t handle)
{
    const profile_span_t *span = &encoder->entries[handle].span;
    const uint64_t gap = span->address - encoder->last_span_end;
    uint8_t *spans = encoder->chunk + PROFILE_AT_SPANS;
    uint8_t *at = put_varint(spans + encoder->span_bytes, gap << 1 ^ (0 - (gap >> 63)));
    at = put_varint(at, span->size_bytes);
    at = put_varint(at, 2U * span->instructions + span->ends_fragment);
    encoder->span_bytes = (size_t)(at - spans);
    encoder->last_span_end = span->address + span->size_bytes;
    encoder->entries[handle].index = encoder->span_count++;
    encoder->successors[handle][0] = encoder->successors[handle][1] = encoder->first;
}

static uint8_t *put_index(profile_encoder_t *encoder, uint8_t *at, uint32_t handle)
{
    if (encoder->entries[handle].index == PROFILE_NO_SPAN)
        list_span(encoder, handle);
    const uint32_t index = encoder->entries[handle].index;
    const uint32_t high = index >> PROFILE_SHORT_INDEX_BITS;
    le_put(at, high != 0 ? index | 1U << PROFILE_SHORT_INDEX_BITS : index, 2);
    at[2] = (uint8_t)high;
    return at + 2 + (high != 0);
}

/* Which way a branch went must never become a branch here: the CPU would mispredict it again.
 * Unrolling and word-sized choices together took a third off this loop's time on zlib. */
static void put_steps(profile_encoder_t *encoder, const uint32_t *handles, size_t count)
{
    uint32_t(*successors)[2] = encoder->successors;
    uint8_t *out = encoder->steps + encoder->step_bytes;
    size_t choices = encoder->choices;
    uint32_t current = encoder->current;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        uint32_t *known = successors[current];
        current = handles[i];
        const size_t choice = known[0] != current;
        if (__builtin_expect(known[choice] != current, 0)) {
            *out = (uint8_t)choices;
            out = put_index(encoder, out + 1, current);
            choices = NO_CHOICES;
            known[1] = known[0];
            known[0] = current;
        } else if (__builtin_expect((choices = 2 * choices + choice) >= PROFILE_STEP_FULL, 0)) {
            *out++ = (uint8_t)choices;
            choices = NO_CHOICES;
        }
    }
    encoder->step_bytes = (size_t)(out - encoder->steps);
    encoder->event_count += (uint32_t)count;
    encoder->choices = (uint32_t)choices;
    encoder->current = current;
}

/* The interface. */

size_t profile_encoder_bytes(uint32_t span_capacity)
{
    return sizeof(profile_encoder_t) + span_capacity * (sizeof(entry_t) + sizeof(uint32_t[2]));
}

profile_encoder_t *profile_encoder_create(void *memory, uint32_t span_capacity,
                                          profile_write_t *write, void *context)
{
    profile_encoder_t *encoder = memory;
    encoder->write = write;
    encoder->context = context;
    encoder->entries = (void *)(encoder + 1);
    encoder->successors = (void *)(encoder->entries + span_capacity);
    encoder->handle_capacity = span_capacity;
    return encoder;
}

void profile_encoder_begin(profile_encoder_t *encoder, format_isa_t isa, const char *program_path,
                           const uint8_t program_hash[SHA256_BYTES])
{
    for (uint32_t handle = 0; handle < encoder->handle_count; handle++)
        encoder->entries[handle].index = PROFILE_NO_SPAN;
    encoder->crc = encoder->span_count = 0;
    encoder->last_span_end = 0;
    start_chunk(encoder);

    uint8_t *header = encoder->chunk;
    uint32_t path_bytes = 0;
    for (; path_bytes <= PROFILE_MAX_PATH_BYTES && program_path[path_bytes] != 0; path_bytes++)
        header[PROFILE_AT_PATH + path_bytes] = (uint8_t)program_path[path_bytes];
    encoder->failed = path_bytes == 0 || path_bytes > PROFILE_MAX_PATH_BYTES;
    put_bytes(header, (const uint8_t *)FORMAT_PROFILE_MAGIC, FORMAT_MAGIC_BYTES);
    le_put32(header + FORMAT_MAGIC_BYTES,
             encoder->has_witness ? PROFILE_WITNESS_VERSION : PROFILE_VERSION);
    le_put32(header + PROFILE_AT_ISA, isa);
    put_bytes(header + PROFILE_AT_HASH, program_hash, SHA256_BYTES);
    le_put32(header + PROFILE_AT_PATH_BYTES, path_bytes);
    encoder->crc = write_checked(encoder, header, PROFILE_AT_PATH + path_bytes);
}

static bool same_span(const profile_span_t *a, const profile_span_t *b)
{
    return a->address == b->address && a->size_bytes == b->size_bytes &&
           a->instructions == b->instructions && a->ends_fragment == b->ends_fragment;
}

uint32_t profile_encoder_span(profile_encoder_t *encoder, profile_span_t span)
{
    uint32_t *bucket = &encoder->buckets[hash(span.address, BUCKET_BITS)];
    for (uint32_t link = *bucket; link != 0; link = encoder->entries[link - 1].chain)
        if (same_span(&encoder->entries[link - 1].span, &span))
            return link - 1;
    if (encoder->handle_count == encoder->handle_capacity ||
        !profile_span_is_possible(span.address, span.size_bytes, span.instructions))
        return PROFILE_NO_SPAN;
    encoder->entries[encoder->handle_count] = (entry_t){span, *bucket, PROFILE_NO_SPAN};
    *bucket = ++encoder->handle_count;
    return encoder->handle_count - 1;
}

void profile_encoder_run(profile_encoder_t *encoder, const uint32_t *handles, size_t count)
{
    if (count > 0 && encoder->span_count == 0) {
        /* A reader starts at span 0, which is also both of every span's first successors. */
        encoder->first = encoder->current = handles[0];
        list_span(encoder, handles[0]);
    }
    while (count > 0) {
        const size_t room = chunk_room(encoder);
        const size_t taken = count < room ? count : room;
        put_steps(encoder, handles, taken);
        handles += taken;
        count -= taken;
        if (room == 0)
            write_chunk(encoder);
    }
}

bool profile_encoder_finish(profile_encoder_t *encoder)
{
    uint8_t end[PROFILE_END_BYTES] = {0};
    if (encoder->event_count > 0)
        write_chunk(encoder);
    write_checked(encoder, end, PROFILE_AT_SPANS);
    return !encoder->failed;
}

void profile_encoder_expect_witness(profile_encoder_t *encoder)
{
    encoder->has_witness = true;
}

bool profile_encoder_finish_with(profile_encoder_t *encoder, uint8_t *witness, size_t size_bytes)
{
    const uint8_t end[PROFILE_AT_SPANS] = {0};
    profile_encoder_finish(encoder);
    encoder->crc = crc32_update(encoder->crc, end, sizeof end);
    write_checked(encoder, witness, size_bytes);
    return !encoder->failed;
}
