/* The packets of a Cortex-M's ITM and DWT, bare or in the frames of the TPIU's formatter. A capture
 * starts and ends anywhere, and a probe drops bytes, so a header that cannot be is skipped and the
 * reader falls back into step by itself. */
#include <string.h>

#include "common/input.h"
#include "formats/base/le.h"
#include "formats/profile/samples_readers.h"

enum { SYNC_END = 0x80, PC_SAMPLE = 0x17, SLEEP_SAMPLE = 0x15, EVENT_COUNTER = 0x05 };
enum { EXCEPTION = 0x0e, GLOBAL_TIME_LOW = 0x94, GLOBAL_TIME_HIGH = 0xb4 };
enum { SIZE_MASK = 0x03, FROM_HARDWARE = 0x04, EXTENSION = 0x08, CONTINUES = 0x80 };
enum { LOCAL_TIME_MASK = 0xcf, LOCAL_TIME = 0xc0, SHORT_MASK = 0x8f };
enum { SOURCE_SHIFT = 3, FIRST_DATA_SOURCE = 8, LAST_DATA_SOURCE = 23 };
enum { MOST_CONTINUED_BYTES = 4, MOST_HIGH_TIME_BYTES = 6 };
enum { FRAME_BYTES = 16, STREAMS = 128, FIRST_RESERVED_STREAM = 0x70 };

/* Other data has far more bytes that cannot be headers than that look like samples. */
enum { SKIP_WEIGHT = 2 };

static const uint8_t FRAME_SYNC[] = {0xff, 0xff, 0xff, 0x7f};

typedef struct {
    u32s_t addresses;
    uint64_t asleep, skipped;
} decoded_t;

static size_t continued_bytes(const uint8_t *packet, size_t left, size_t most)
{
    size_t size_bytes = 1;
    while (size_bytes <= most && size_bytes < left && (packet[size_bytes - 1] & CONTINUES))
        size_bytes++;
    return size_bytes;
}

/* 0 if no packet starts so. It may be more than is left. */
static size_t packet_bytes(const uint8_t *packet, size_t left)
{
    const unsigned header = packet[0];
    const unsigned source = header >> SOURCE_SHIFT;
    if (header == PC_SAMPLE && left > 1 && packet[1] % 2 != 0)
        return 0;
    if (header == SLEEP_SAMPLE && left > 1 && packet[1] != 0)
        return 0;
    if (header & SIZE_MASK) {
        const bool is_known = !(header & FROM_HARDWARE) || header == PC_SAMPLE ||
                              header == SLEEP_SAMPLE || header == EVENT_COUNTER ||
                              header == EXCEPTION ||
                              (source >= FIRST_DATA_SOURCE && source <= LAST_DATA_SOURCE);
        return is_known ? 1 + (1U << (header & SIZE_MASK)) / 2 : 0;
    }
    if (header == SYNC_END || (header & SHORT_MASK) == 0) /* or an overflow, or a short timestamp */
        return 1;
    if (header == GLOBAL_TIME_HIGH)
        return continued_bytes(packet, left, MOST_HIGH_TIME_BYTES);
    if (header == GLOBAL_TIME_LOW || (header & EXTENSION) ||
        (header & LOCAL_TIME_MASK) == LOCAL_TIME)
        return continued_bytes(packet, left, MOST_CONTINUED_BYTES);
    return 0;
}

static decoded_t decode_packets(const uint8_t *data, size_t size_bytes)
{
    decoded_t decoded = {0};
    for (size_t at = 0; at < size_bytes;) {
        const size_t length = packet_bytes(data + at, size_bytes - at);
        if (length > size_bytes - at)
            break;
        if (length > 0 && data[at] == PC_SAMPLE)
            PUSH(decoded.addresses, le_get32(data + at + 1));
        decoded.asleep += length > 0 && data[at] == SLEEP_SAMPLE;
        decoded.skipped += length == 0;
        at += MAX(length, 1);
    }
    return decoded;
}

static int64_t score_of(const decoded_t *decoded)
{
    return (int64_t)(decoded->addresses.count + decoded->asleep) -
           SKIP_WEIGHT * (int64_t)decoded->skipped;
}

/* An even byte is a stream's number or data, and the frame's last byte has a bit for each: the low
 * bit of the data, or that the next byte is still of the stream before. */
static void split_frame(const uint8_t *frame, bytes_t *streams, unsigned *stream)
{
    for (unsigned at = 0; at < FRAME_BYTES; at += 2) {
        const unsigned bit = frame[FRAME_BYTES - 1] >> at / 2 & 1U;
        const unsigned before = *stream;
        if (frame[at] & 1)
            *stream = frame[at] >> 1U;
        else
            PUSH(streams[*stream], (uint8_t)(frame[at] | bit));
        if (at + 2 < FRAME_BYTES)
            PUSH(streams[bit ? before : *stream], frame[at + 1]);
    }
}

/* Nothing is known until the first synchronisation. Half of one pads between pairs of bytes. */
static void split_frames(const uint8_t *data, size_t size_bytes, bytes_t *streams)
{
    const uint8_t *end = data + size_bytes;
    uint8_t frame[FRAME_BYTES];
    unsigned filled = 0;
    unsigned stream = 0;
    for (const uint8_t *at = memmem(data, size_bytes, FRAME_SYNC, sizeof FRAME_SYNC);
         at && at < end;) {
        const size_t left = (size_t)(end - at);
        if (left >= sizeof FRAME_SYNC && memcmp(at, FRAME_SYNC, sizeof FRAME_SYNC) == 0) {
            at += sizeof FRAME_SYNC;
            filled = 0;
        } else if (filled % 2 == 0 && left >= 2 && memcmp(at, FRAME_SYNC + 2, 2) == 0) {
            at += 2;
        } else {
            frame[filled++] = *at++;
        }
        if (filled == FRAME_BYTES) {
            split_frame(frame, streams, &stream);
            filled = 0;
        }
    }
}

/* Of the bare bytes and each stream of the frames, the one that reads best. */
static decoded_t decode(const uint8_t *data, size_t size_bytes)
{
    decoded_t best = decode_packets(data, size_bytes);
    bytes_t streams[STREAMS] = {0};
    split_frames(data, size_bytes, streams);
    for (size_t i = 0; i < STREAMS; i++) {
        const bool is_source = i > 0 && i < FIRST_RESERVED_STREAM;
        const decoded_t other = decode_packets(streams[i].items, is_source ? streams[i].count : 0);
        const bool is_better = score_of(&other) > MAX(score_of(&best), 0);
        free(is_better ? best.addresses.items : other.addresses.items);
        best = is_better ? other : best;
        free(streams[i].items);
    }
    return best;
}

bool samples_look_like_swo(const uint8_t *data, size_t size_bytes)
{
    const decoded_t decoded = decode(data, size_bytes);
    free(decoded.addresses.items);
    return score_of(&decoded) > 0;
}

u32s_t samples_read_swo(samples_t *samples)
{
    const bytes_t file = input_read(samples->path, SAMPLES_MAX_FILE_BYTES);
    const decoded_t decoded = decode(file.items, file.count);
    free(file.items);
    samples->asleep = decoded.asleep;
    samples->skipped = decoded.skipped;
    return decoded.addresses;
}
