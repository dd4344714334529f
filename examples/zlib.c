/*
 * Compresses data, checks that it inflates to the original, and writes the compressed stream. The
 * input is a line of settings (level, gzip, chunk), then the data.
 */
#include "examples/driver.h"

#include <string.h>
#include <zlib.h>

typedef int Step(z_streamp stream, int flush);

/* Feeds `source` to deflate or inflate a chunk at a time, as a program reading a pipe would. */
static Input pump(z_stream *stream, Step *step, Input source, size_t chunk_bytes, size_t room_bytes)
{
    uint8_t *result = driver_allocate(room_bytes);
    stream->next_in = source.data;
    stream->next_out = result;
    stream->avail_out = (uInt)room_bytes;
    int status = Z_OK;
    while (status == Z_OK) {
        size_t left_bytes = source.size_bytes - stream->total_in;
        bool last = left_bytes <= chunk_bytes;
        stream->avail_in = (uInt)(last ? left_bytes : chunk_bytes);
        status = step(stream, last ? Z_FINISH : Z_NO_FLUSH);
    }
    if (status != Z_STREAM_END)
        driver_fail("the stream did not end");
    return (Input){result, stream->total_out};
}

int main(int argc, char **argv)
{
    Input input = driver_read_input(argc, argv);
    const char *settings = driver_take_line(&input);
    int level = driver_setting(settings, "level");
    int window = MAX_WBITS + (driver_setting(settings, "gzip") ? 16 : 0);
    size_t chunk_bytes = (size_t)driver_setting(settings, "chunk");

    z_stream deflater = {0};
    z_stream inflater = {0};
    if (deflateInit2(&deflater, level, Z_DEFLATED, window, 8, Z_DEFAULT_STRATEGY) != Z_OK ||
        inflateInit2(&inflater, window) != Z_OK)
        driver_fail("bad settings");
    size_t room_bytes = deflateBound(&deflater, input.size_bytes);
    Input packed = pump(&deflater, deflate, input, chunk_bytes, room_bytes);
    Input back = pump(&inflater, inflate, packed, chunk_bytes, room_bytes);
    if (back.size_bytes != input.size_bytes || memcmp(back.data, input.data, back.size_bytes) != 0)
        driver_fail("the data changed on the way back");
    driver_write(packed.data, packed.size_bytes);
    deflateEnd(&deflater);
    inflateEnd(&inflater);
    return 0;
}
