/* sample PROFILE FIRMWARE FORMAT COUNT [SEED [LOW HIGH]]: prints about COUNT samples of a recorded
 * run, as a probe might have taken them, had each instruction taken the same time.
 *
 * The formats are text, swo, tpiu, gmon (one histogram, of LOW to HIGH or of all), gmon-big (the
 * same for a big-endian target) and gmon-many (one for each cluster of addresses). */
#include <string.h>

#include "common/options.h"
#include "formats/base/le.h"
#include "partitioner/load/isas.h"
#include "tests/unit/checks.h"

enum { MOST_BUCKETS = 128 << 10, CLUSTER_GAP_BYTES = 32 };

/* In a buffer there is no code to look at, and any even address will do. */
static uint32_t instruction_of(const binary_t *binary, const profile_span_t *span, uint64_t index)
{
    const uint8_t *code = binary_bytes_at(binary, span->address, span->size_bytes);
    uint32_t at = 0;
    for (; index > 0; index--) {
        const uint32_t word = code ? (uint32_t)le_get(code + at, 2) : 0;
        at += code ? isa_of(binary)->instruction_bytes((const uint8_t *)&word) : 2;
    }
    return (uint32_t)span->address + at;
}

static u32s_t draw(profile_t *profile, const binary_t *binary, uint64_t count, uint64_t seed)
{
    const uint32_t *events = NULL;
    uint64_t total = 0;
    for (size_t length; (length = profile_next(profile, &events)) > 0;)
        for (size_t i = 0; i < length; i++)
            total += profile->spans[events[i]].instructions;
    const uint32_t longest_gap = (uint32_t)MAX(2 * total / count, 2) - 1;
    u32s_t addresses = {0};
    uint64_t next = random_below(&seed, longest_gap);
    profile_rewind(profile);
    for (size_t length; (length = profile_next(profile, &events)) > 0;) {
        for (size_t i = 0; i < length; i++) {
            const profile_span_t *span = &profile->spans[events[i]];
            for (; next < span->instructions; next += 1 + random_below(&seed, longest_gap))
                PUSH(addresses, instruction_of(binary, span, next));
            next -= span->instructions;
        }
    }
    return addresses;
}

static void put_word(bytes_t *out, uint32_t word, bool is_big)
{
    bytes_append_le(out, is_big ? __builtin_bswap32(word) : word, 4);
}

static void put_histogram(bytes_t *out, const uint32_t *addresses, size_t count, uint32_t low,
                          uint32_t high, bool is_big)
{
    const uint64_t buckets = MIN((high - low) / 2, MOST_BUCKETS);
    const uint32_t head[] = {low, high, (uint32_t)buckets, 1000};
    PUSH(*out, 0);
    for (size_t i = 0; i < COUNT_OF(head); i++)
        put_word(out, head[i], is_big);
    bytes_append(out, "seconds\0\0\0\0\0\0\0\0s", 16);
    const size_t start = bytes_append(out, NULL, 2 * buckets);
    for (size_t i = 0; i < count; i++) {
        if (addresses[i] < low || addresses[i] >= high)
            continue;
        uint8_t *place = out->items + start + (addresses[i] - low) * buckets / (high - low) * 2;
        le_put(place, MIN(le_get16(place) + 1U, UINT16_MAX), 2);
    }
}

static int by_value(const void *a, const void *b)
{
    return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static bytes_t as_gmon(u32s_t addresses, const char *format, char **range)
{
    const bool is_big = strcmp(format, "gmon-big") == 0;
    const bool is_many = strcmp(format, "gmon-many") == 0;
    const uint32_t *sorted = addresses.items;
    bytes_t out = {0};
    bytes_append(&out, "gmon", 4);
    put_word(&out, 1, is_big);
    bytes_append(&out, NULL, 12);
    SORT(addresses, by_value);
    for (size_t first = 0, end = 1; first < addresses.count; first = end++) {
        while (end < addresses.count &&
               (!is_many || sorted[end] - sorted[end - 1] < CLUSTER_GAP_BYTES))
            end++;
        put_histogram(&out, sorted + first, end - first,
                      range ? (uint32_t)strtoul(range[0], NULL, 0) : sorted[first],
                      range ? (uint32_t)strtoul(range[1], NULL, 0) : sorted[end - 1] + 1 + is_many,
                      is_big);
    }
    return out;
}

/* Each sample is followed by some other packet, with a sample's header in its payload if it has
 * one. */
static bytes_t as_swo(u32s_t addresses)
{
    static const struct {
        const char *bytes;
        size_t size_bytes;
    } others[] = {{"\0\0\0\0\0\x80", 6},
                  {"\x70", 1},
                  {"\x15\0", 2},
                  {"\x30", 1},
                  {"\xc0\x97\x17", 3},
                  {"\x94\x97\x17", 3},
                  {"\xb4\x81\x81\x81\x81\x81\x01", 7},
                  {"\x01\x17", 2},
                  {"\xfb\x17\x17\x17\x17", 5},
                  {"\x0e\x17\x10", 3},
                  {"\x05\x17", 2},
                  {"\x47\x17\0\0\0", 5},
                  {"\x18", 1},
                  {"\x88\x17", 2}};
    bytes_t out = {0};
    for (size_t i = 0; i < addresses.count; i++) {
        PUSH(out, 0x17);
        put_word(&out, addresses.items[i], false);
        bytes_append(&out, others[i % COUNT_OF(others)].bytes,
                     others[i % COUNT_OF(others)].size_bytes);
    }
    return out;
}

/* Each frame starts in stream 1, which has the packets, and ends in stream 2 after a delayed
 * change. */
static bytes_t as_frames(bytes_t packets)
{
    enum { DATA_BYTES = 12, FRAMES_A_SYNC = 5 };
    bytes_t out = {0};
    const size_t count = packets.count;
    bytes_append(&packets, NULL, DATA_BYTES);
    for (size_t at = 0; at < count; at += DATA_BYTES) {
        uint8_t frame[16] = {1 << 1 | 1, [12] = 2 << 1 | 1, packets.items[at + 11], 0x16,
                             1 << 6 | 1 << 7};
        for (unsigned i = 1; i < DATA_BYTES; i++) {
            const uint8_t byte = packets.items[at + i - 1];
            frame[i] = i % 2 ? byte : byte & 0xfe;
            frame[15] |= (uint8_t)(i % 2 ? 0 : (byte & 1) << i / 2);
        }
        bytes_append(&out, "\xff\xff\xff\x7f", at / DATA_BYTES % FRAMES_A_SYNC == 0 ? 4 : 0);
        bytes_append(&out, frame, 6);
        bytes_append(&out, "\xff\x7f", at / DATA_BYTES % 2 * 2);
        bytes_append(&out, frame + 6, sizeof frame - 6);
    }
    free(packets.items);
    return out;
}

int main(int argc, char **argv)
{
    CHECK(argc == 5 || argc == 6 || argc == 8);
    profile_t *profile = profile_open(argv[1]);
    binary_t *binary = binary_open(argv[2]);
    const char *format = argv[3];
    const u32s_t addresses = draw(profile, binary, options_integer("COUNT", argv[4], 1, UINT32_MAX),
                                  argc > 5 ? options_integer("SEED", argv[5], 1, UINT32_MAX) : 1);
    if (strcmp(format, "text") == 0) {
        for (size_t i = 0; i < addresses.count; i++)
            printf("0x%X\n", addresses.items[i]);
    } else {
        const bytes_t out = strcmp(format, "swo") == 0 ? as_swo(addresses)
                            : strcmp(format, "tpiu") == 0
                                ? as_frames(as_swo(addresses))
                                : as_gmon(addresses, format, argc == 8 ? argv + 6 : NULL);
        CHECK(fwrite(out.items, 1, out.count, stdout) == out.count);
        free(out.items);
    }
    free(addresses.items);
    binary_close(binary);
    profile_close(profile);
    return 0;
}
