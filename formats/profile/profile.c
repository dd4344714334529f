/* The profile's reader. Opening goes through the file once to verify every checksum and collect the
 * spans. Replay then reads one chunk at a time, so memory does not grow with the run. Steps are
 * checked as they are replayed: a file that is wrong although its checksums are right stops there,
 * with the same kind of error. */
#include "formats/profile/profile.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "formats/base/crc32.h"
#include "formats/base/le.h"
#include "formats/profile/profile_unpack.h"
#include "formats/profile/witness.h"

/* Small enough that the caller finds the events in the first-level cache. */
enum { BATCH_EVENTS = 2048 };

typedef struct {
    uint64_t offset;
    uint32_t crc; /* of all before the offset */
} place_t;

typedef struct {
    uint32_t event_count;
    uint32_t packed_bytes;
    profile_bytes_t spans, coded;
} chunk_t;

struct profile_reader {
    int file;
    place_t place, first_chunk;
    VECTOR(profile_span_t) spans;
    uint32_t (*successors)[2];
    uint32_t current;
    uint64_t events_left, chunk_events_left;
    profile_bytes_t steps_left;
    uint32_t batch[BATCH_EVENTS + PROFILE_STEP_CHOICES];
    bytes_t raw, packed; /* only their room is used */
    bytes_t steps;
};

static void require(const profile_t *profile, bool holds, const char *detail)
{
    if (!holds)
        format_damaged(profile->path, FORMAT_PROFILE, detail);
}

static _Noreturn void fail_to_read(const profile_t *profile)
{
    fail("%s: cannot read: %s; check the path and its permissions", profile->path, strerror(errno));
}

/* The spare bytes are zero, so that a bad file always gets the same error. */
static uint8_t *make_room(bytes_t *bytes, size_t size_bytes)
{
    RESERVE(*bytes, size_bytes + PROFILE_SPARE_BYTES);
    memset(bytes->items + size_bytes, 0, PROFILE_SPARE_BYTES);
    return bytes->items;
}

/* Reads from the current place into `raw`, and stays there. */
static const uint8_t *peek(const profile_t *profile, size_t size_bytes)
{
    profile_reader_t *reader = profile->reader;
    make_room(&reader->raw, size_bytes);
    for (size_t done = 0; done < size_bytes;) {
        const ssize_t got = pread(reader->file, reader->raw.items + done, size_bytes - done,
                                  (off_t)(reader->place.offset + done));
        if (got < 0)
            fail_to_read(profile);
        require(profile, got > 0, "cut short");
        done += (size_t)got;
    }
    return reader->raw.items;
}

/* Reads bytes and the checksum that follows them, and moves on. */
static const uint8_t *take_checked(const profile_t *profile, size_t size_bytes)
{
    place_t *place = &profile->reader->place;
    const uint8_t *data = peek(profile, size_bytes + PROFILE_CRC_BYTES);
    place->crc = crc32_update(place->crc, data, size_bytes);
    place->offset += size_bytes + PROFILE_CRC_BYTES;
    require(profile, place->crc == le_get32(data + size_bytes), "wrong checksum");
    return data;
}

static void open_file(profile_t *profile)
{
    struct stat status;
    profile->reader->file = open(profile->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (profile->reader->file < 0 || fstat(profile->reader->file, &status) != 0)
        fail_to_read(profile);
    if (!S_ISREG(status.st_mode))
        fail("%s: is not a regular file; give a file written by fragprof", profile->path);
    profile->file_bytes = (uint64_t)status.st_size;
}

static void take_header(profile_t *profile)
{
    const size_t prefix_bytes = MIN(profile->file_bytes, FORMAT_PREFIX_BYTES);
    profile->version = format_expect(profile->path, peek(profile, prefix_bytes), prefix_bytes,
                                     FORMAT_PROFILE, PROFILE_WITNESS_VERSION);
    const size_t path_bytes = le_get32(peek(profile, PROFILE_AT_PATH) + PROFILE_AT_PATH_BYTES);
    require(profile, path_bytes > 0 && path_bytes <= PROFILE_MAX_PATH_BYTES, "bad program path");
    const uint8_t *header = take_checked(profile, PROFILE_AT_PATH + path_bytes);
    const uint32_t isa = le_get32(header + PROFILE_AT_ISA);
    require(profile, format_isa_name(isa) != NULL, "unknown instruction set");
    require(profile, memchr(header + PROFILE_AT_PATH, 0, path_bytes) == NULL, "bad program path");
    profile->isa = (format_isa_t)isa;
    memcpy(profile->program_hash, header + PROFILE_AT_HASH, SHA256_BYTES);
    profile->program_path = NEW(char, path_bytes + 1);
    memcpy(profile->program_path, header + PROFILE_AT_PATH, path_bytes);
}

/* The result is valid until the next read. It has no events at the end of the file. */
static chunk_t take_chunk(const profile_t *profile)
{
    const uint8_t *head = peek(profile, PROFILE_AT_SPANS);
    const uint32_t event_count = le_get32(head + PROFILE_AT_EVENT_COUNT);
    const uint32_t span_bytes = le_get32(head + PROFILE_AT_SPAN_BYTES);
    const uint32_t packed_bytes = le_get32(head + PROFILE_AT_PACKED_BYTES);
    const uint32_t coded_bytes = le_get32(head + PROFILE_AT_CODED_BYTES);
    require(profile,
            event_count <= PROFILE_MAX_EVENTS && span_bytes <= PROFILE_MAX_SPAN_BYTES &&
                packed_bytes <= PROFILE_MAX_PACKED_BYTES && coded_bytes <= PROFILE_MAX_CODED_BYTES,
            "a chunk is too large");
    require(profile, event_count > 0 || (span_bytes | packed_bytes | coded_bytes) == 0,
            "a chunk has no events");
    const uint8_t *spans =
        take_checked(profile, PROFILE_AT_SPANS + span_bytes + coded_bytes) + PROFILE_AT_SPANS;
    const uint8_t *coded = spans + span_bytes;
    return (chunk_t){event_count, packed_bytes, {spans, coded}, {coded, coded + coded_bytes}};
}

static profile_span_t take_span(const profile_t *profile, profile_bytes_t *bytes, uint64_t last_end)
{
    uint64_t gap = 0;
    uint64_t size_bytes = 0;
    uint64_t shape = 0;
    require(profile,
            profile_take_varint(bytes, &gap) && profile_take_varint(bytes, &size_bytes) &&
                profile_take_varint(bytes, &shape),
            "bad span table");
    const uint64_t address = last_end + (gap >> 1 ^ (0 - (gap & 1)));
    require(profile, profile_span_is_possible(address, size_bytes, shape / 2), "impossible span");
    return (profile_span_t){address, (uint32_t)size_bytes, (uint16_t)(shape / 2), shape % 2 != 0};
}

static void take_witness(profile_t *profile)
{
    const size_t count = le_get32(peek(profile, sizeof(uint32_t)));
    require(profile,
            count <= WITNESS_MAX_SIGHTINGS && count * WITNESS_ROW_BYTES < profile->file_bytes,
            "the witness is too large");
    const uint8_t *rows =
        take_checked(profile, sizeof(uint32_t) + count * WITNESS_ROW_BYTES) + sizeof(uint32_t);
    sightings_t sightings = {0};
    require(profile, witness_read(rows, count, &sightings), "impossible sighting");
    profile->sightings = sightings.items;
    profile->sighting_count = sightings.count;
}

static void survey_chunks(profile_t *profile)
{
    profile_reader_t *reader = profile->reader;
    uint64_t last_end = 0;
    for (chunk_t chunk = take_chunk(profile); chunk.event_count > 0; chunk = take_chunk(profile)) {
        profile->event_count += chunk.event_count;
        if (profile->event_count > PROFILE_MAX_RUN_EVENTS)
            fail("%s: its run is longer than the limit of 2^40 events; profile a shorter run",
                 profile->path);
        while (chunk.spans.at < chunk.spans.end) {
            const profile_span_t span = take_span(profile, &chunk.spans, last_end);
            require(profile, reader->spans.count < PROFILE_MAX_SPANS, "too many spans");
            PUSH(reader->spans, span);
            last_end = span.address + span.size_bytes;
        }
        require(profile, reader->spans.count > 0, "events without spans");
    }
    if (profile->version >= PROFILE_WITNESS_VERSION)
        take_witness(profile);
    require(profile, reader->place.offset == profile->file_bytes, "bytes after its end");
    profile->spans = reader->spans.items;
    profile->span_count = (uint32_t)reader->spans.count;
}

profile_t *profile_open(const char *path)
{
    profile_t *profile = NEW(profile_t, 1);
    profile_reader_t *reader = profile->reader = NEW(profile_reader_t, 1);
    profile->path = path;
    open_file(profile);
    take_header(profile);
    reader->first_chunk = reader->place;
    survey_chunks(profile);
    reader->successors = memory_zeroed(profile->span_count + 1, sizeof *reader->successors);
    profile_rewind(profile);
    return profile;
}

static void load_steps(const profile_t *profile)
{
    profile_reader_t *reader = profile->reader;
    const chunk_t chunk = take_chunk(profile);
    uint8_t *room = make_room(&reader->packed, chunk.packed_bytes);
    const profile_bytes_t packed = {room, room + chunk.packed_bytes};
    require(profile, chunk.event_count > 0 && chunk.event_count <= reader->events_left,
            "changed while being read");
    require(profile, profile_decode(chunk.coded, room, chunk.packed_bytes), "bad code");
    require(profile, profile_unpack(packed, &reader->steps), "bad packing");
    const uint8_t *steps = make_room(&reader->steps, reader->steps.count);
    reader->steps_left = (profile_bytes_t){steps, steps + reader->steps.count};
    reader->chunk_events_left = chunk.event_count;
}

/* Follows the low `count` bits of `choices`, highest first, and returns the span it ends at. */
static inline uint32_t follow(uint32_t (*successors)[2], uint32_t current, uint32_t choices,
                              unsigned count, uint32_t *events)
{
#pragma GCC unroll 7
    while (count-- > 0)
        *events++ = current = successors[current][choices >> count & 1];
    return current;
}

static inline uint32_t take_index(const uint8_t **at)
{
    const uint32_t low = le_get16(*at);
    *at += 2;
    if (low >> PROFILE_SHORT_INDEX_BITS == 0)
        return low;
    return (low ^ 1U << PROFILE_SHORT_INDEX_BITS) | (uint32_t) * (*at)++
                                                        << PROFILE_SHORT_INDEX_BITS;
}

/* Fills the batch and returns its length. A cut step reads spare bytes and ends past the end. */
static size_t replay_steps(const profile_t *profile)
{
    profile_reader_t *reader = profile->reader;
    uint32_t(*successors)[2] = reader->successors;
    const uint32_t span_count = profile->span_count;
    const uint8_t *at = reader->steps_left.at;
    const uint8_t *end = reader->steps_left.end;
    uint32_t *out = reader->batch;
    uint32_t current = reader->current;
    while (at < end && out < reader->batch + BATCH_EVENTS) {
        uint32_t choices = *at++;
        if (choices >= PROFILE_STEP_FULL) {
            current = follow(successors, current, choices, PROFILE_STEP_CHOICES, out);
            out += PROFILE_STEP_CHOICES;
            continue;
        }
        const bool jumps = choices != PROFILE_STEP_NO_JUMP;
        if (!jumps) {
            choices = *at++;
            require(profile, choices > 0, "bad step");
        }
        const unsigned count = 31U - (unsigned)__builtin_clz(choices);
        current = follow(successors, current, choices, count, out);
        out += count;
        if (jumps) {
            uint32_t *known = successors[current];
            *out++ = current = take_index(&at);
            require(profile, current < span_count, "an event names no span");
            known[1] = known[0];
            known[0] = current;
        }
    }
    reader->steps_left.at = at;
    reader->current = current;
    return (size_t)(out - reader->batch);
}

size_t profile_next(profile_t *profile, const uint32_t **events)
{
    profile_reader_t *reader = profile->reader;
    *events = reader->batch;
    if (reader->events_left == 0)
        return 0;
    if (reader->chunk_events_left == 0)
        load_steps(profile);
    const size_t count = replay_steps(profile);
    const profile_bytes_t *left = &reader->steps_left;
    require(profile,
            left->at < left->end ? count < reader->chunk_events_left
                                 : left->at == left->end && count == reader->chunk_events_left,
            "a chunk's steps do not match its event count");
    reader->chunk_events_left -= count;
    reader->events_left -= count;
    return count;
}

void profile_rewind(profile_t *profile)
{
    profile_reader_t *reader = profile->reader;
    memset(reader->successors, 0, profile->span_count * sizeof *reader->successors);
    reader->place = reader->first_chunk;
    reader->current = 0;
    reader->events_left = profile->event_count;
    reader->chunk_events_left = 0;
}

void profile_close(profile_t *profile)
{
    close(profile->reader->file);
    free(profile->reader->successors);
    free(profile->reader->raw.items);
    free(profile->reader->packed.items);
    free(profile->reader->steps.items);
    free(profile->reader);
    free(profile->spans);
    free(profile->marks);
    free(profile->sightings);
    free(profile->program_path);
    free(profile);
}
