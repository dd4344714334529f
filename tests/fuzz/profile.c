/* A profile with its checksums mended. A short run that is accepted is sampled, and routed
 * through the image of a sample program.
 *
 * Few changes to Huffman-coded bytes still decode. So an input that does not start as a profile
 * does is one chunk in the clear: 2 bytes for its events, 1 for the size of its spans, the spans,
 * and the packed steps. */
#include "formats/profile/profile.h"

#include "formats/base/crc32.h"
#include "formats/base/le.h"
#include "formats/profile/profile_layout.h"
#include "partitioner/group/trace.h"
#include "plancc/sim/router.h"
#include "tests/fuzz/fuzz.h"

enum { MOST_EVENTS = 1 << 12, SAMPLE_EVENTS = 1 << 10 };
enum { CLEAR_AT_SPAN_BYTES = 2, CLEAR_AT_SPANS = 3 };

static void seal(uint8_t *data, size_t size_bytes)
{
    if (size_bytes < PROFILE_AT_PATH)
        return;
    uint64_t part_bytes = PROFILE_AT_PATH + (uint64_t)le_get32(data + PROFILE_AT_PATH_BYTES);
    bool has_ended = false;
    for (uint32_t crc = 0; part_bytes + PROFILE_CRC_BYTES <= size_bytes;) {
        crc = crc32_update(crc, data, part_bytes);
        le_put32(data + part_bytes, crc);
        data += part_bytes + PROFILE_CRC_BYTES;
        size_bytes -= part_bytes + PROFILE_CRC_BYTES;
        if (has_ended && size_bytes >= PROFILE_CRC_BYTES) { /* the rest is the witness */
            part_bytes = size_bytes - PROFILE_CRC_BYTES;
            continue;
        }
        if (size_bytes < PROFILE_AT_SPANS)
            return;
        has_ended = le_get32(data + PROFILE_AT_EVENT_COUNT) == 0;
        part_bytes = PROFILE_AT_SPANS + (uint64_t)le_get32(data + PROFILE_AT_SPAN_BYTES) +
                     le_get32(data + PROFILE_AT_CODED_BYTES);
    }
}

/* When all codes have 8 bits, each is its symbol with the bits reversed. */
static void append_coded(bytes_t *file, const uint8_t *packed, size_t packed_bytes)
{
    for (size_t i = 0; i < PROFILE_CODE_TABLE_BYTES; i++)
        PUSH(*file, 0x88);
    for (size_t i = 0; i < packed_bytes; i++)
        PUSH(*file,
             (uint8_t)((packed[i] * UINT64_C(0x80200802) & 0x884422110U) * 0x101010101U >> 32));
}

static bytes_t file_around(const uint8_t *clear, size_t size_bytes)
{
    const size_t span_bytes = MIN(clear[CLEAR_AT_SPAN_BYTES], size_bytes - CLEAR_AT_SPANS);
    const size_t packed_bytes = size_bytes - CLEAR_AT_SPANS - span_bytes;
    bytes_t file = {0};
    bytes_append(&file, FORMAT_PROFILE_MAGIC, FORMAT_MAGIC_BYTES);
    bytes_append_le(&file, PROFILE_VERSION, 4);
    bytes_append_le(&file, FORMAT_ISA_X86_64, 4);
    bytes_append(&file, NULL, SHA256_BYTES);
    bytes_append_le(&file, 1, 4);
    bytes_append_le(&file, 'p', 1 + PROFILE_CRC_BYTES);
    bytes_append_le(&file, le_get16(clear), 4);
    bytes_append_le(&file, span_bytes, 4);
    bytes_append_le(&file, packed_bytes, 4);
    bytes_append_le(&file, PROFILE_CODE_TABLE_BYTES + packed_bytes, 4);
    bytes_append(&file, clear + CLEAR_AT_SPANS, span_bytes);
    append_coded(&file, clear + CLEAR_AT_SPANS + span_bytes, packed_bytes);
    bytes_append(&file, NULL, PROFILE_CRC_BYTES + PROFILE_AT_SPANS + PROFILE_CRC_BYTES);
    return file;
}

static const image_t *image;

__attribute__((constructor)) static void read_image(void)
{
    image = image_read(FUZZ_SAMPLES "linux-plain.img");
}

static void use(profile_t *profile)
{
    trace_t *trace = trace_sample(&profile, 1, SAMPLE_EVENTS);
    double runs = 0;
    for (size_t span = 0; span < trace->spans.count; span++)
        runs += trace->span_runs[span];
    assert(runs == (double)profile->event_count);
    router_t *router = router_new(image, trace->spans.items, trace->spans.count);
    u32s_t units = {0};
    router_route(router, trace->events.items, trace->events.count, &units);
    assert(units.count == 0 || units.items[units.count - 1] < image->units.count);
    free(units.items);
    router_free(router);
    trace_free(trace);
}

void fuzz_one(uint8_t *data, size_t size_bytes)
{
    const bool is_clear =
        size_bytes >= CLEAR_AT_SPANS && format_kind_of(data, size_bytes) != FORMAT_PROFILE;
    const bytes_t file = is_clear ? file_around(data, size_bytes)
                                  : (bytes_t){COPY(data, size_bytes), size_bytes, size_bytes};
    seal(file.items, file.count);
    profile_t *profile = profile_open(fuzz_file(file.items, file.count));
    const uint32_t *events = NULL;
    if (profile->event_count <= MOST_EVENTS)
        use(profile);
    else
        for (size_t count = profile_next(profile, &events); count > 0; count--)
            assert(*events++ < profile->span_count);
    profile_close(profile);
    free(file.items);
}
