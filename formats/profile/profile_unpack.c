/* From a chunk's coded bytes to its steps: a table-driven Huffman decoder, then the copies.
 * Nothing here trusts its input. Both move whole words, which is what the spare bytes are for. */
#include "formats/profile/profile_unpack.h"

#include <string.h>

#include "formats/base/le.h"

enum {
    TABLE_ENTRIES = 1 << PROFILE_MAX_CODE_BITS,
    CODES_PER_WORD = (64 - 7) / PROFILE_MAX_CODE_BITS,
};

typedef struct {
    uint8_t symbol, length; /* length 0: no code starts with these bits */
} code_t;

bool profile_take_varint(profile_bytes_t *bytes, uint64_t *value)
{
    *value = 0;
    for (unsigned shift = 0; bytes->at < bytes->end; shift += 7) {
        const uint64_t byte = *bytes->at++;
        if (shift == 63 && byte > 1)
            return false;
        *value |= (byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

static bool fill_table(const uint8_t *nibbles, code_t table[TABLE_ENTRIES])
{
    uint8_t lengths[PROFILE_SYMBOLS];
    uint16_t codes[PROFILE_SYMBOLS];
    for (size_t i = 0; i < PROFILE_SYMBOLS; i++) {
        lengths[i] = nibbles[i / 2] >> 4 * (i % 2) & 0xf;
        if (lengths[i] > PROFILE_MAX_CODE_BITS)
            return false;
    }
    if (!profile_assign_codes(lengths, codes))
        return false;
    for (size_t i = 0; i < PROFILE_SYMBOLS; i++) {
        if (lengths[i] == 0)
            continue;
        for (size_t bits = codes[i]; bits < TABLE_ENTRIES; bits += (size_t)1 << lengths[i])
            table[bits] = (code_t){(uint8_t)i, lengths[i]};
    }
    return true;
}

bool profile_decode(profile_bytes_t coded, uint8_t *packed, size_t packed_bytes)
{
    code_t table[TABLE_ENTRIES] = {{0}};
    if (coded.end - coded.at < PROFILE_CODE_TABLE_BYTES || !fill_table(coded.at, table))
        return false;
    const uint8_t *data = coded.at + PROFILE_CODE_TABLE_BYTES;
    const size_t size_bytes = (size_t)(coded.end - data);
    size_t bit = 0;
    for (size_t done = 0; done < packed_bytes;) {
        if (bit / 8 >= size_bytes)
            return false;
        uint64_t word = le_get64(data + bit / 8) >> bit % 8;
        for (size_t i = 0; i < CODES_PER_WORD && done < packed_bytes; i++) {
            const code_t code = table[word % TABLE_ENTRIES];
            if (code.length == 0)
                return false;
            packed[done++] = code.symbol;
            word >>= code.length;
            bit += code.length;
        }
    }
    return (bit + 7) / 8 == size_bytes;
}

static void copy_blocks(uint8_t *to, const uint8_t *from, size_t size_bytes)
{
    for (size_t i = 0; i < size_bytes; i += PROFILE_SPARE_BYTES)
        memcpy(to + i, from + i, PROFILE_SPARE_BYTES);
}

static void copy_earlier(uint8_t *to, size_t distance, size_t size_bytes)
{
    const uint8_t *from = to - distance;
    if (distance >= PROFILE_SPARE_BYTES) {
        copy_blocks(to, from, size_bytes);
        return;
    }
    for (size_t i = 0; i < size_bytes; i++)
        to[i] = from[i];
}

static uint8_t *extend(bytes_t *steps, size_t size_bytes)
{
    RESERVE(*steps, steps->count + size_bytes + PROFILE_SPARE_BYTES);
    steps->count += size_bytes;
    return steps->items + steps->count - size_bytes;
}

bool profile_unpack(profile_bytes_t packed, bytes_t *steps)
{
    for (steps->count = 0;;) {
        uint64_t length;
        uint64_t distance;
        if (!profile_take_varint(&packed, &length) || length > (size_t)(packed.end - packed.at) ||
            length > PROFILE_MAX_STEP_BYTES - steps->count)
            return false;
        copy_blocks(extend(steps, length), packed.at, length);
        packed.at += length;
        if (packed.at == packed.end)
            return true;
        if (!profile_take_varint(&packed, &length) || !profile_take_varint(&packed, &distance) ||
            length > PROFILE_MAX_STEP_BYTES - steps->count || distance == 0 ||
            distance > steps->count)
            return false;
        copy_earlier(extend(steps, length), distance, length);
    }
}
