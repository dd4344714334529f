/* CRC-32, eight bytes a step. tables[k][b] is the remainder of byte b followed by k zero bytes.
 * A remainder is linear in its input, so the compiler fills each table from the remainders of the
 * eight single bits, and nothing needs setting up at run time. */
#include "formats/base/crc32.h"

#include "formats/base/le.h"

#define BITS1(sum, a) (sum), (sum) ^ (a)
#define BITS2(sum, a, b) BITS1(sum, a), BITS1((sum) ^ (b), a)
#define BITS4(sum, a, b, c, d)                                                                     \
    BITS2(sum, a, b), BITS2((sum) ^ (c), a, b), BITS2((sum) ^ (d), a, b),                          \
        BITS2((sum) ^ (c) ^ (d), a, b)
#define BITS6(sum, a, b, c, d, e, f)                                                               \
    BITS4(sum, a, b, c, d), BITS4((sum) ^ (e), a, b, c, d), BITS4((sum) ^ (f), a, b, c, d),        \
        BITS4((sum) ^ (e) ^ (f), a, b, c, d)
#define TABLE(a, b, c, d, e, f, g, h)                                                              \
    BITS6(0U, a, b, c, d, e, f), BITS6(g, a, b, c, d, e, f), BITS6(h, a, b, c, d, e, f),           \
        BITS6((g) ^ (h), a, b, c, d, e, f)

static const uint32_t tables[8][256] = {
    {TABLE(0x77073096, 0xee0e612c, 0x076dc419, 0x0edb8832, 0x1db71064, 0x3b6e20c8, 0x76dc4190,
           0xedb88320)},
    {TABLE(0x191b3141, 0x32366282, 0x646cc504, 0xc8d98a08, 0x4ac21251, 0x958424a2, 0xf0794f05,
           0x3b83984b)},
    {TABLE(0x01c26a37, 0x0384d46e, 0x0709a8dc, 0x0e1351b8, 0x1c26a370, 0x384d46e0, 0x709a8dc0,
           0xe1351b80)},
    {TABLE(0xb8bc6765, 0xaa09c88b, 0x8f629757, 0xc5b428ef, 0x5019579f, 0xa032af3e, 0x9b14583d,
           0xed59b63b)},
    {TABLE(0x3d6029b0, 0x7ac05360, 0xf580a6c0, 0x30704bc1, 0x60e09782, 0xc1c12f04, 0x58f35849,
           0xb1e6b092)},
    {TABLE(0xcb5cd3a5, 0x4dc8a10b, 0x9b914216, 0xec53826d, 0x03d6029b, 0x07ac0536, 0x0f580a6c,
           0x1eb014d8)},
    {TABLE(0xa6770bb4, 0x979f1129, 0xf44f2413, 0x33ef4e67, 0x67de9cce, 0xcfbd399c, 0x440b7579,
           0x8816eaf2)},
    {TABLE(0xccaa009e, 0x4225077d, 0x844a0efa, 0xd3e51bb5, 0x7cbb312b, 0xf9766256, 0x299dc2ed,
           0x533b85da)},
};

/* The remainder of four bytes followed by `zero_bytes` zeros. */
static inline uint32_t remainder_of(uint32_t word, size_t zero_bytes)
{
    return tables[zero_bytes + 3][word & 0xff] ^ tables[zero_bytes + 2][word >> 8 & 0xff] ^
           tables[zero_bytes + 1][word >> 16 & 0xff] ^ tables[zero_bytes][word >> 24];
}

uint32_t crc32_update(uint32_t crc, const uint8_t *data, size_t size_bytes)
{
    crc = ~crc;
    for (; size_bytes >= 8; data += 8, size_bytes -= 8)
        crc = remainder_of(crc ^ le_get32(data), 4) ^ remainder_of(le_get32(data + 4), 0);
    for (; size_bytes > 0; data++, size_bytes--)
        crc = tables[0][(crc ^ *data) & 0xff] ^ crc >> 8;
    return ~crc;
}
