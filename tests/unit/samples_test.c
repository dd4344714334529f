/* The readers of samples, on files that were worked out by hand from each format. */
#include "formats/profile/samples_file.h"

#include <string.h>

#include "tests/unit/checks.h"

#define READ(text, kind) read_bytes(text, sizeof(text) - 1, kind)
#define KIND(text) samples_kind_of(scratch_file(text, sizeof(text) - 1))
#define ZEROS "\0\0\0\0\0\0\0\0\0\0\0\0"
#define UNITS "\0\0\0\0seconds\0\0\0\0\0\0\0\0s"
#define LITTLE "gmon\1\0\0\0" ZEROS
#define BIG "gmon\0\0\0\1" ZEROS

static samples_t read_bytes(const char *data, size_t size_bytes, samples_kind_t kind)
{
    const char *path = scratch_file(data, size_bytes);
    CHECK(samples_kind_of(path) == kind);
    return samples_read(path, kind);
}

static void expect(samples_t samples, const bucket_t *buckets, size_t count)
{
    CHECK(samples.buckets.count == count);
    CHECK(memcmp(samples.buckets.items, buckets, count * sizeof *buckets) == 0);
    free(samples.buckets.items);
}

/* From 0x100 to 0x107 in three buckets: 0x104 is in the second, as 4 * 3 / 7 is 1. */
static void odd_ranges_are_divided_as_their_writer_did(void)
{
    static const bucket_t buckets[] = {{0x100, 0x102, 1}, {0x104, 0x104, 2}, {0x106, 0x106, 3}};
    expect(READ(LITTLE "\0\0\1\0\0\7\1\0\0\3\0\0\0" UNITS "\1\0\2\0\3\0", SAMPLES_GMON), buckets,
           3);
    expect(READ(BIG "\0\0\0\1\0\0\0\1\7\0\0\0\3" UNITS "\1\0\2\0\3\0", SAMPLES_GMON), buckets, 3);
    expect(READ(BIG "\0\0\0\1\0\0\0\1\7\0\0\0\3" UNITS "\0\1\0\2\0\3", SAMPLES_GMON), buckets, 3);
}

static void histograms_add_up_among_other_records(void)
{
    static const bucket_t buckets[] = {{0x100, 0x1fe, 5}, {0x300, 0x300, 9}};
    expect(READ(LITTLE "\0\0\3\0\0\2\3\0\0\1\0\0\0" UNITS "\11\0"
                       "\0\0\1\0\0\0\2\0\0\1\0\0\0" UNITS "\2\0"
                       "\1" ZEROS "\2\1\0\0\0\0\0\0\0\0\0\0\0"
                       "\0\0\1\0\0\0\2\0\0\1\0\0\0" UNITS "\3\0",
                SAMPLES_GMON),
           buckets, 2);
}

static void a_range_that_wraps_round_is_left_out(void)
{
    static const bucket_t buckets[] = {{0x300, 0x300, 9}};
    expect(READ(LITTLE "\0\0\3\0\0\2\3\0\0\1\0\0\0" UNITS "\11\0"
                       "\0\xff\xff\xff\xff\1\0\0\0\1\0\0\0" UNITS "\0\0",
                SAMPLES_GMON),
           buckets, 1);
}

/* It starts and ends inside a packet, and has a sample's bytes in a stimulus word. */
static void only_samples_are_taken_from_packets(void)
{
    static const bucket_t buckets[] = {{0x08000100, 0x08000100, 2}, {0x08001716, 0x08001716, 1}};
    const samples_t samples =
        READ("\x04\x17\x00\x01\x00\x08\x03\x17\x00\x02\x00\x15\x00\x70\xc0\x97\x17"
             "\x17\x16\x17\x00\x08\0\0\0\0\0\x80\x17\x00\x01\x00\x08\x17\x00",
             SAMPLES_SWO);
    CHECK(samples.asleep == 1 && samples.skipped == 1);
    expect(samples, buckets, 2);
}

/* The low bits of the second 0x17 and of 0x03 are in the frame's last byte. */
static void frames_are_taken_apart(void)
{
    static const bucket_t buckets[] = {{0x100, 0x100, 1}, {0x302, 0x302, 1}};
    expect(READ("\x55\xff\xff\xff\x7f\x03\x17\x00\x01\x00\x00\xff\x7f\x16\x02\x02\x00\x00\x00\x00"
                "\x00\x00\x18",
                SAMPLES_SWO),
           buckets, 2);
}

static void lines_are_read_as_people_and_emulators_write_them(void)
{
    static const bucket_t buckets[] = {{0x1a0, 0x1a0, 5}, {0x80000000, 0x80000000, 1}};
    const samples_t samples = READ("\xef\xbb\xbf"
                                   "Address\r\n0x1A0\r\n\r\n# 0x2\n  000001a0 main\n"
                                   "0X1a1: 0x4770\nMemoryRead with address 0x20000000\n2024-01-02\n"
                                   "0x000001a0:  4770  bx lr  [main]\n\"0x1a0\",1\n0x80000000",
                                   SAMPLES_TEXT);
    CHECK(samples.skipped == 3);
    expect(samples, buckets, 2);
}

static void other_files_are_not_samples(void)
{
    uint8_t noise[1 << 14];
    uint64_t seed = 1;
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)random_below(&seed, 256);
    CHECK(samples_kind_of(scratch_file(noise, sizeof noise)) == SAMPLES_UNKNOWN);
    CHECK(KIND(ZEROS) == SAMPLES_UNKNOWN);
    CHECK(KIND("") == SAMPLES_UNKNOWN);
    CHECK(KIND("\x01h\x01i") == SAMPLES_UNKNOWN);
    CHECK(KIND("FRAGPLAN") == SAMPLES_UNKNOWN);
}

int main(void)
{
    odd_ranges_are_divided_as_their_writer_did();
    histograms_add_up_among_other_records();
    a_range_that_wraps_round_is_left_out();
    only_samples_are_taken_from_packets();
    frames_are_taken_apart();
    lines_are_read_as_people_and_emulators_write_them();
    other_files_are_not_samples();
    return 0;
}
