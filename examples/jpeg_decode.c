/* Decompresses a JPEG file to a PPM picture (PGM if it is grey). */
#include "examples/driver.h"

#include <stdio.h>

#include <jpeglib.h>

int main(int argc, char **argv)
{
    Input input = driver_read_input(argc, argv);
    struct jpeg_error_mgr errors;
    struct jpeg_decompress_struct decoder = {.err = jpeg_std_error(&errors)};
    jpeg_create_decompress(&decoder);
    jpeg_mem_src(&decoder, input.data, input.size_bytes);
    jpeg_read_header(&decoder, TRUE);
    jpeg_start_decompress(&decoder);

    /* The library aligns its own rows, so its vector code takes the same path in every run. */
    JDIMENSION row_bytes = decoder.output_width * (JDIMENSION)decoder.output_components;
    JSAMPARRAY rows = decoder.mem->alloc_sarray((j_common_ptr)&decoder, JPOOL_IMAGE, row_bytes, 1);
    printf("P%d\n%u %u\n255\n", decoder.output_components == 1 ? 5 : 6, decoder.output_width,
           decoder.output_height);
    while (decoder.output_scanline < decoder.output_height) {
        jpeg_read_scanlines(&decoder, rows, 1);
        driver_write(rows[0], row_bytes);
    }
    jpeg_finish_decompress(&decoder);
    jpeg_destroy_decompress(&decoder);
    return 0;
}
