/* The profile's encoder and reader: runs come back as they went in, files built by hand from
 * docs/formats.md read as that page says, and a bad file gets one line of error. */
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/fail.h"
#include "common/memory.h"
#include "formats/base/crc32.h"
#include "formats/profile/profile_encoder.h"

#define CHECK(condition) ((condition) ? (void)0 : fail("line %d: %s", __LINE__, #condition))
#define BYTES(literal) ((text_t){(literal), sizeof(literal) - 1})

typedef struct {
    const char *data;
    size_t size_bytes;
} text_t;

/* Chooses the event at `position` among `span_count` spans. */
typedef uint32_t pattern_t(size_t position, uint32_t span_count);

static const uint8_t program_hash[SHA256_BYTES] = {1, 2, 3, [SHA256_BYTES - 1] = 32};

/* The file under test, and the place where the reader finds it. */
static bytes_t file;
static int scratch;
static char *scratch_path;

static size_t writes_left;
static uint32_t checksum; /* of a file built by hand */

static profile_t *open_file(void)
{
    CHECK(ftruncate(scratch, 0) == 0);
    CHECK(pwrite(scratch, file.items, file.count, 0) == (ssize_t)file.count);
    return profile_open(scratch_path);
}

/* Reads the file in a child. Returns its exit status, and what it said in `message`. */
static int read_in_child(char *message, size_t capacity)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    const pid_t child = fork();
    if (child == 0) {
        dup2(ends[1], STDERR_FILENO);
        profile_t *profile = open_file();
        const uint32_t *events;
        for (size_t count; (count = profile_next(profile, &events)) > 0;)
            while (count-- > 0)
                if (events[count] >= profile->span_count)
                    abort();
        _exit(0);
    }
    close(ends[1]);
    FILE *errors = fdopen(ends[0], "r");
    message[fread(message, 1, capacity - 1, errors)] = 0;
    fclose(errors);
    int status;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
    return WEXITSTATUS(status);
}

static bool is_one_error(const char *message, const char *cause)
{
    return strstr(message, scratch_path) != NULL && strstr(message, cause) != NULL &&
           strchr(message, '\n') == message + strlen(message) - 1;
}

static bool is_refused(const char *cause)
{
    char message[1024];
    return read_in_child(message, sizeof message) == 1 && is_one_error(message, cause);
}

/* Through the encoder. */

static bool append(void *context, const uint8_t *data, size_t size_bytes)
{
    CHECK(writes_left > 0);
    bytes_append(context, data, size_bytes);
    return --writes_left > 0;
}

static profile_span_t span_number(uint32_t n)
{
    const uint64_t address = n % 5 == 4 ? UINT64_MAX - 0x10000 - n : 0x1000 + 16 * (uint64_t)n;
    return (profile_span_t){address, n % 9 == 8 ? 0xffff : 3 + n % 200, (uint16_t)(1 + n % 3),
                            n % 2 == 0};
}

static void begin(profile_encoder_t *encoder, size_t failing_write)
{
    file.count = 0;
    writes_left = failing_write;
    profile_encoder_begin(encoder, FORMAT_ISA_THUMB, "/tmp/sample", program_hash);
}

/* Handle n is span_number(n). Release it with free. */
static profile_encoder_t *new_encoder(uint32_t span_count)
{
    profile_encoder_t *encoder = profile_encoder_create(
        NEW(uint8_t, profile_encoder_bytes(span_count)), span_count, append, &file);
    for (uint32_t n = 0; n < span_count; n++)
        CHECK(profile_encoder_span(encoder, span_number(n)) == n);
    begin(encoder, SIZE_MAX);
    return encoder;
}

static void check_run(profile_t *profile, const uint32_t *run, size_t event_count)
{
    size_t done = 0;
    const uint32_t *events;
    for (size_t count; (count = profile_next(profile, &events)) > 0;) {
        CHECK(count <= event_count - done);
        for (size_t i = 0; i < count; i++) {
            const profile_span_t got = profile->spans[events[i]];
            const profile_span_t wanted = span_number(run[done++]);
            CHECK(got.address == wanted.address && got.size_bytes == wanted.size_bytes);
            CHECK(got.instructions == wanted.instructions);
            CHECK(got.ends_fragment == wanted.ends_fragment);
        }
    }
    CHECK(done == event_count);
}

static void check_file(const uint32_t *run, size_t event_count)
{
    profile_t *profile = open_file();
    CHECK(profile->version == 1 && profile->isa == FORMAT_ISA_THUMB);
    CHECK(strcmp(profile->program_path, "/tmp/sample") == 0);
    CHECK(memcmp(profile->program_hash, program_hash, SHA256_BYTES) == 0);
    CHECK(profile->event_count == event_count && profile->file_bytes == file.count);
    const uint32_t *events;
    profile_next(profile, &events);
    for (int round = 0; round < 2; round++) {
        profile_rewind(profile);
        check_run(profile, run, event_count);
    }
    profile_close(profile);
}

static uint32_t in_a_circle(size_t position, uint32_t span_count)
{
    return span_count - 1 - (uint32_t)(position % span_count);
}

static uint32_t at_random(size_t position, uint32_t span_count)
{
    (void)position;
    return (uint32_t)random() % span_count;
}

/* So skewed that an unlimited Huffman code would be too long. */
static uint32_t mostly_the_first(size_t position, uint32_t span_count)
{
    (void)position;
    return (uint32_t)__builtin_ctzl((unsigned long)random() | 1UL << 30) % span_count;
}

static uint32_t noise_then_a_loop(size_t position, uint32_t span_count)
{
    const size_t place = position % 701;
    return position < 400000 ? at_random(position, span_count)
                             : (uint32_t)(place * place % 701 % span_count);
}

static void round_trip(pattern_t *pattern, uint32_t span_count, size_t event_count)
{
    uint32_t *run = NEW(uint32_t, event_count + 1);
    for (size_t i = 0; i < event_count; i++)
        run[i] = pattern(i, span_count);
    profile_encoder_t *encoder = new_encoder(span_count);
    for (size_t done = 0, count; done < event_count; done += count) {
        count = (size_t)random() % 5000;
        count = MIN(count, event_count - done);
        profile_encoder_run(encoder, run + done, count);
    }
    CHECK(profile_encoder_finish(encoder));
    check_file(run, event_count);
    free(encoder);
    free(run);
}

static void runs_come_back_unchanged(void)
{
    for (size_t event_count = 0; event_count < 20; event_count++) {
        round_trip(in_a_circle, 1, event_count);
        round_trip(at_random, 3, event_count);
    }
    round_trip(at_random, 100000, 600000); /* long indexes, and chunks full of spans */
    round_trip(mostly_the_first, 30, 3000000);
}

static void a_loop_is_nearly_free_and_a_coin_toss_costs_a_bit(void)
{
    round_trip(in_a_circle, 11, 8000000);
    CHECK(file.count < 1000);
    round_trip(at_random, 2, 8000000);
    CHECK(file.count < 1010000);
}

static void a_loop_is_still_found_after_a_stretch_of_noise(void)
{
    round_trip(noise_then_a_loop, 2, 400000);
    const size_t noise_bytes = file.count;
    round_trip(noise_then_a_loop, 2, 4000000);
    CHECK(file.count < 2 * noise_bytes);
}

static void equal_spans_share_a_handle_and_impossible_ones_get_none(void)
{
    profile_encoder_t *encoder =
        profile_encoder_create(NEW(uint8_t, profile_encoder_bytes(2)), 2, append, &file);
    CHECK(profile_encoder_span(encoder, (profile_span_t){8, 4, 0, true}) == PROFILE_NO_SPAN);
    CHECK(profile_encoder_span(encoder, (profile_span_t){8, 4, 5, true}) == PROFILE_NO_SPAN);
    CHECK(profile_encoder_span(encoder, (profile_span_t){8, 65536, 1, true}) == PROFILE_NO_SPAN);
    CHECK(profile_encoder_span(encoder, (profile_span_t){8, 4, 1, true}) == 0);
    CHECK(profile_encoder_span(encoder, (profile_span_t){8, 6, 2, true}) == 1);
    CHECK(profile_encoder_span(encoder, (profile_span_t){8, 4, 1, true}) == 0);
    CHECK(profile_encoder_span(encoder, (profile_span_t){9, 4, 1, true}) == PROFILE_NO_SPAN);
    free(encoder);
}

static void an_encoder_resumes_a_file_and_starts_another(void)
{
    const uint32_t run[] = {2, 1, 2, 1, 2, 3, 3, 3, 0, 3};
    profile_encoder_t *encoder = new_encoder(4);
    profile_encoder_run(encoder, run, 5);
    CHECK(profile_encoder_finish(encoder));
    file.count -= PROFILE_END_BYTES;
    profile_encoder_run(encoder, run + 5, 5);
    CHECK(profile_encoder_finish(encoder));
    check_file(run, 10);
    profile_encoder_run(encoder, run, 3);
    begin(encoder, SIZE_MAX);
    profile_encoder_run(encoder, run + 5, 5);
    CHECK(profile_encoder_finish(encoder));
    check_file(run + 5, 5);
    free(encoder);
}

static void a_failed_write_is_the_last_and_is_reported(void)
{
    profile_encoder_t *encoder = new_encoder(1);
    for (size_t failing_write = 1; failing_write <= 3; failing_write++) {
        begin(encoder, failing_write);
        profile_encoder_run(encoder, &(uint32_t){0}, 1);
        CHECK(!profile_encoder_finish(encoder));
    }
    free(encoder);
}

static void every_cut_and_every_changed_byte_is_refused(void)
{
    round_trip(at_random, 5, 40);
    const size_t size_bytes = file.count;
    for (file.count = 0; file.count < size_bytes; file.count++)
        CHECK(is_refused(file.count < FORMAT_MAGIC_BYTES ? "not a profile" : "cut short"));
    for (size_t i = 0; i < size_bytes; i++) {
        file.items[i] ^= (uint8_t)(1U << i % 8);
        CHECK(is_refused("profile"));
        file.items[i] ^= (uint8_t)(1U << i % 8);
    }
    bytes_append_le(&file, 0, 1);
    CHECK(is_refused("bytes after its end"));
    file.items[FORMAT_MAGIC_BYTES] = 3;
    CHECK(is_refused("version 3 is newer"));
    memcpy(file.items, FORMAT_PLAN_MAGIC, FORMAT_MAGIC_BYTES);
    CHECK(is_refused("is a plan, not a profile"));
}

/* By hand. */

static void seal_from(size_t start)
{
    checksum = crc32_update(checksum, file.items + start, file.count - start);
    bytes_append_le(&file, checksum, 4);
}

static uint8_t reversed(uint8_t byte)
{
    unsigned result = 0;
    for (unsigned bit = 0; bit < 8; bit++)
        result = result << 1 | ((unsigned)byte >> bit & 1);
    return (uint8_t)result;
}

/* A file of one chunk, whose code table is filled with the byte `lengths`. With 0x88 every code has
 * eight bits, and is its symbol backwards. */
static void build_with_code(uint32_t event_count, text_t spans, text_t packed, uint8_t lengths)
{
    file.count = checksum = 0;
    bytes_append(&file, "FRAGPROF\1\0\0\0\1\0\0\0", 16);
    bytes_append(&file, program_hash, 32);
    bytes_append(&file, "\2\0\0\0/a", 6);
    seal_from(0);
    const size_t start = file.count;
    bytes_append_le(&file, event_count, 4);
    bytes_append_le(&file, spans.size_bytes, 4);
    bytes_append_le(&file, packed.size_bytes, 4);
    bytes_append_le(&file, 128 + packed.size_bytes, 4);
    bytes_append(&file, spans.data, spans.size_bytes);
    for (size_t i = 0; i < 128; i++)
        bytes_append_le(&file, lengths, 1);
    for (size_t i = 0; i < packed.size_bytes; i++)
        bytes_append_le(&file, reversed((uint8_t)packed.data[i]), 1);
    seal_from(start);
    seal_from(bytes_append(&file, NULL, 16));
}

static void build(uint32_t event_count, text_t spans, text_t packed)
{
    build_with_code(event_count, spans, packed, 0x88);
}

/* 0x40+9 with 3 instructions and a branch, then 0x45+4 with 2 and none. */
#define TWO_SPANS BYTES("\x80\x01\x09\x07\x07\x04\x04")

/* Choice 0 and a jump to span 1; seven choices; those twice more, as a copy; two last choices. */
#define EVERY_STEP "\x04\x02\x01\x00\x81\x02\x01\x02\x00\x05"

static void a_file_built_by_hand_reads_as_specified(void)
{
    const char expected[] = "01"
                            "0101010"
                            "1010100"
                            "1010100"
                            "10";
    build(25, TWO_SPANS, BYTES(EVERY_STEP));
    profile_t *profile = open_file();
    const profile_span_t *spans = profile->spans;
    CHECK(profile->span_count == 2);
    CHECK(spans[0].address == 0x40 && spans[0].size_bytes == 9);
    CHECK(spans[1].address == 0x45 && spans[1].size_bytes == 4);
    CHECK(spans[0].instructions == 3 && spans[0].ends_fragment);
    CHECK(spans[1].instructions == 2 && !spans[1].ends_fragment);
    const uint32_t *events;
    CHECK(profile_next(profile, &events) == strlen(expected));
    for (size_t i = 0; i < strlen(expected); i++)
        CHECK(events[i] == (uint32_t)(expected[i] - '0'));
    profile_close(profile);
}

static bool chunk_is_refused(uint32_t event_count, text_t spans, text_t packed, const char *cause)
{
    build(event_count, spans, packed);
    return is_refused(cause);
}

static void nonsense_with_right_checksums_is_refused(void)
{
    CHECK(chunk_is_refused(24, TWO_SPANS, BYTES(EVERY_STEP), "event count"));
    CHECK(chunk_is_refused(26, TWO_SPANS, BYTES(EVERY_STEP), "event count"));
    CHECK(chunk_is_refused(0, TWO_SPANS, BYTES(EVERY_STEP), "no events"));
    CHECK(chunk_is_refused(UINT32_MAX, TWO_SPANS, BYTES(EVERY_STEP), "too large"));
    CHECK(chunk_is_refused(7, BYTES(""), BYTES("\x01\x80"), "events without spans"));
    CHECK(chunk_is_refused(7, BYTES("\x02\x04"), BYTES("\x01\x80"), "bad span table"));
    CHECK(chunk_is_refused(7, BYTES("\x02\x00\x02"), BYTES("\x01\x80"), "impossible span"));
    CHECK(chunk_is_refused(1, TWO_SPANS, BYTES("\x03\x01\x02\x00"), "names no span"));
    CHECK(chunk_is_refused(1, TWO_SPANS, BYTES("\x02\x01\x01"), "event count"));
    CHECK(chunk_is_refused(1, TWO_SPANS, BYTES("\x02\x00\x00"), "bad step"));
    CHECK(chunk_is_refused(7, TWO_SPANS, BYTES("\x02\x80"), "bad packing"));
    CHECK(chunk_is_refused(14, TWO_SPANS, BYTES("\x01\x80\x01\x02\x00"), "bad packing"));
    CHECK(chunk_is_refused(7, TWO_SPANS, BYTES("\x01\x80\x80\x80\x40\x01\x00"), "bad packing"));
    for (unsigned length = 0; length < 16; length++) {
        build_with_code(25, TWO_SPANS, BYTES(EVERY_STEP), (uint8_t)(0x11 * length));
        CHECK(length == 8 || is_refused("bad code"));
    }
}

static void changed_steps_are_read_within_bounds_or_refused(void)
{
    for (int round = 0; round < 200; round++) {
        char message[1024];
        char packed[] = EVERY_STEP;
        packed[(size_t)random() % (sizeof packed - 1)] = (char)random();
        build(25, TWO_SPANS, BYTES(packed));
        const int status = read_in_child(message, sizeof message);
        CHECK(status == 0 || (status == 1 && is_one_error(message, "damaged profile")));
    }
}

int main(void)
{
    scratch = memfd_create("profile", 0);
    CHECK(scratch >= 0);
    scratch_path = memory_format("/proc/self/fd/%d", scratch);
    a_file_built_by_hand_reads_as_specified();
    nonsense_with_right_checksums_is_refused();
    changed_steps_are_read_within_bounds_or_refused();
    every_cut_and_every_changed_byte_is_refused();
    equal_spans_share_a_handle_and_impossible_ones_get_none();
    an_encoder_resumes_a_file_and_starts_another();
    a_failed_write_is_the_last_and_is_reported();
    runs_come_back_unchanged();
    a_loop_is_nearly_free_and_a_coin_toss_costs_a_bit();
    a_loop_is_still_found_after_a_stretch_of_noise();
    return 0;
}
