/* Datagrams on a serial line, as in RFC 1055. For both ends. */
#ifndef EXAMPLES_SLIP_H
#define EXAMPLES_SLIP_H

#include <stdbool.h>
#include <stdint.h>

enum { SLIP_END = 0xc0, SLIP_ESCAPE = 0xdb, SLIP_ESCAPED_END = 0xdc, SLIP_ESCAPED_ESCAPE = 0xdd };

typedef struct {
    uint32_t size_bytes;
    bool is_escaped;
} slip_reader_t;

/* If so, SLIP_ESCAPE goes before it. */
static inline bool slip_is_special(uint8_t byte)
{
    return byte == SLIP_END || byte == SLIP_ESCAPE;
}

static inline uint8_t slip_escaped(uint8_t byte)
{
    return byte == SLIP_END ? SLIP_ESCAPED_END : byte == SLIP_ESCAPE ? SLIP_ESCAPED_ESCAPE : byte;
}

/* Returns whether the frame is over. One that is too long ends when it fills its room. */
static inline bool slip_read(slip_reader_t *reader, uint8_t byte, uint8_t *frame,
                             uint32_t room_bytes)
{
    if (byte == SLIP_END || reader->size_bytes == room_bytes)
        return true;
    if (reader->is_escaped)
        frame[reader->size_bytes++] = byte == SLIP_ESCAPED_END ? SLIP_END : SLIP_ESCAPE;
    else if (byte != SLIP_ESCAPE)
        frame[reader->size_bytes++] = byte;
    reader->is_escaped = !reader->is_escaped && byte == SLIP_ESCAPE;
    return false;
}

#endif
